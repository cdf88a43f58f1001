"""Which section of the vehicle file each entity is."""

from collections import defaultdict

from auv_nav.logs.formats.recording import Recording, numbered

_MOST_OF_A_KIND = 8


class Sections:
    """An entity keeps its section from leg to leg."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._labels: dict[str, list[str]] = defaultdict(list)

    def of(self, kind: str, label: str) -> str | None:
        labels = self._labels[kind]
        if label not in labels and len(labels) < _MOST_OF_A_KIND:
            labels.append(label)
        if label in labels:
            return numbered(kind, labels.index(label))
        self._recording.notes.append(
            f"only the first {_MOST_OF_A_KIND} sensors of the kind {kind} were read"
        )
        return None

    def in_words(self) -> list[str]:
        named = [
            f"{numbered(kind, place)} is '{label}'"
            for kind, labels in self._labels.items()
            for place, label in enumerate(labels)
            if len(labels) > 1
        ]
        return [f"by the vehicle's own names, {', '.join(named)}"] if named else []
