"""Counts and lengths of time as they stand in a sentence."""


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def in_times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def duration(length_s: float) -> str:
    """To the second under ten minutes, and to the minute above."""
    if length_s < 9.95:
        return f"{length_s:.2g} s"
    whole_s = round(length_s) if length_s < 600 else 60 * round(length_s / 60)
    parts = zip((whole_s // 3600, whole_s // 60 % 60, whole_s % 60), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count)
