"""The contract of a parser, and the search for frames that all of them share."""

import math
import re
import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from auv_nav.drivers.settings import Settings
from auv_nav.errors import InputError

NAN = math.nan
Vector = tuple[float, float, float]
NO_VECTOR = (NAN, NAN, NAN)
# What decoding a frame with senseless content may raise.
_DAMAGE = (ValueError, LookupError, TypeError, ArithmeticError, RecursionError, struct.error)


@dataclass
class Reading:
    """A sample before it has a host time or a sensor: in SI, in the instrument's own FRD axes."""

    stream: str
    fields: dict[str, Any]  # of the stream's sample type; those left out are missing
    device_s: float = NAN  # on the instrument's clock: Unix time if it can be, else from any start
    age_s: float = 0.0  # it held this long before `device_s`, or before it was sent
    north: str | None = None  # of a heading, where the format tells: magnetic or geographic
    first_byte: int = -1  # in the stream; the parser fills it in


class Command(NamedTuple):
    """The next is sent once `reply` has come, or after `wait_s`."""

    data: bytes  # BREAK is a serial break
    reply: bytes | None = None
    wait_s: float = 0.2
    refusal: bytes | None = None  # in the answer to a command that was not carried out


BREAK = b""


class Parser(ABC):
    """Incremental and bounded in memory. The readings do not depend on how the bytes were cut.

    A subclass says where a frame may start, how long it is, and what it holds.
    """

    settings_type: type[Settings] = Settings
    gives: tuple[str, ...]  # kinds of sensor
    feeds: tuple[str, ...] | None = None  # those fed unless the vehicle file says; None is all
    baud = 9600
    other_bauds: tuple[int, ...] = ()  # factory settings of other models, tried in turn
    rate_hz: float | None = None  # where the format has no time, but a fixed rate
    command_end: bytes | None = b"\r\n"  # None if it takes no commands as text
    refusal: bytes | None = None  # with which it answers a text command that it does not take
    start: re.Pattern[bytes]  # matches one byte
    checksummed = True  # so the search goes on inside a bad frame; else it is dropped whole

    def __init__(self, settings: Any) -> None:
        """Raises InputError, beginning with the key, for settings that cannot work."""
        if settings.commands and self.command_end is None:
            raise InputError(f"commands: {settings.protocol} takes none")
        self.settings = settings
        self.counts: Counter[str] = Counter()  # frames, unknown, damaged, skipped_bytes
        self.problems: Counter[str] = Counter()  # for the operator; their texts hold no data
        self.hints: dict[str, Any] = {}  # vehicle-file settings that the data call for
        self.position = 0  # in the stream, of the frame being decoded
        self._buffer = b""
        self._damaged_until = 0

    @abstractmethod
    def _measure(self, data: bytes, at: int) -> int | None:
        """The length of the frame at `at`: 0 if it is none, None if more bytes must tell."""

    @abstractmethod
    def _decode(self, frame: bytes) -> Sequence[Reading] | None:
        """None for a sound frame of a type that is not read. Raises for a damaged one."""

    def warn(self, problem: str) -> None:
        """What was seen, what becomes of the samples, and what to do."""
        self.problems[problem] += 1

    def startup(self) -> Iterator[Command]:
        """Each is asked for only when the one before has had its reply."""
        for command in self.settings.commands or ():
            yield self._command(command)

    def _command(self, text: str, reply: bytes | None = None, wait_s: float = 0.2) -> Command:
        return Command(text.encode() + (self.command_end or b""), reply, wait_s, self.refusal)

    def feed(self, data: bytes) -> list[Reading]:
        return self._scan(self._buffer + data, final=False)

    def finish(self) -> list[Reading]:
        """At the end of the stream, or at a gap in it."""
        end = self.position + len(self._buffer)
        readings = self._scan(self._buffer + b"\n" * self.checksummed, final=True)
        self.position = end
        return readings

    def join(self) -> None:
        """The bytes that follow may begin in the middle of a frame."""
        self.finish()

    @property
    def sections_fed(self) -> dict[str, str]:
        """By kind of sensor."""
        sections = self.settings.feeds or self.feeds or self.gives
        return {section.lower().partition("_")[0]: section.lower() for section in sections}

    @property
    def on_network(self) -> bool:
        return "://" in (self.settings.port or "")

    @property
    def held_bytes(self) -> int:
        return len(self._buffer)

    def _scan(self, data: bytes, *, final: bool) -> list[Reading]:
        readings: list[Reading] = []
        base, done = self.position, 0
        while done < len(data):
            found = self.start.search(data, done)
            at = found.start() if found else len(data)
            self._skip(data[done:at])
            done = at
            length = self._measure(data, at) if found else None
            if length is None or at + length > len(data):
                if not (final and found):
                    break
                length = 0
            self.position = base + at
            taken = self._take(data[at : at + length], readings) if length else False
            done += length if taken or (length and not self.checksummed) else 1
            if not taken:
                self._skip(data[at:done])
        self._buffer, self.position = data[done:], base + done
        return readings

    def _take(self, frame: bytes, readings: list[Reading]) -> bool:
        try:
            decoded = self._decode(frame)
        except _DAMAGE:
            self.counts["damaged"] += self.position >= self._damaged_until
            self._damaged_until = max(self._damaged_until, self.position + len(frame))
            return False
        self.counts["unknown" if decoded is None else "frames"] += 1
        for reading in decoded or ():
            if reading.first_byte < 0:
                reading.first_byte = self.position
            readings.append(reading)
        return True

    def _skip(self, data: bytes) -> None:
        if noise := len(data.translate(None, b"\r\n")):
            self.counts["skipped_bytes"] += noise


def require(condition: object) -> None:
    """In `_decode`: the frame is damaged unless this holds."""
    if not condition:
        raise ValueError
