"""How large an input may be. Each limit is far above any real log, and refuses quickly."""

from auv_nav.errors import InputError

LINE_CHARACTERS = 1_000_000
COLUMNS = 5_000
YAML_BYTES = 16 << 20
YAML_DEPTH, YAML_VALUES = 32, 200_000  # the values count once for each alias to them
HELD_BYTES = 2 << 30  # of what must be in memory whole: a capture, a chunk of a bag, a sheet
UNPACKED_BYTES = 256 << 30
UNPACKED_RATIO, UNPACKED_FREELY_BYTES = 500, 64 << 20
ARCHIVE_MEMBERS, ARCHIVE_DEPTH = 100_000, 32
DRAFTED_TABLES = 200
GAP_DAYS = 30  # with no sample from any sensor


def check_unpacked(
    unpacked_bytes: int, packed_bytes: int, most_bytes: int = UNPACKED_BYTES
) -> None:
    if unpacked_bytes > most_bytes:
        raise InputError(f"it holds more than the limit of {most_bytes >> 20:,} MB")
    if unpacked_bytes > max(UNPACKED_FREELY_BYTES, UNPACKED_RATIO * packed_bytes):
        raise InputError(f"it unpacks to more than the limit of {UNPACKED_RATIO} times its size")


def are_few(spoilt_rows: int, rows: int) -> bool:
    """Few enough to be damage. More show that the file is not what it was taken for."""
    return spoilt_rows <= max(rows // 50, min(rows // 10, 5))
