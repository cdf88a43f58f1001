"""Something that happened in a dive, as a timeline tells it."""

import math
from enum import IntEnum
from typing import NamedTuple


class Severity(IntEnum):
    ROUTINE = 0  # part of any dive
    CAUTION = 1  # it made the track less certain, or the log had to be mended
    FAULT = 2  # a sensor gave wrong readings, or none where it was needed


class Event(NamedTuple):
    time_s: float  # NaN for what held throughout
    severity: Severity
    text: str  # whole sentences
    sensor: str | None = None  # or the file or topic, where only that is known
    until_s: float = math.nan
