"""Lines of text, and NMEA 0183's checksum and fields.

No NMEA library is packaged for rosdep, and most of the sentences read here are proprietary.
"""

import math
import re
from functools import reduce
from operator import xor

from auv_nav.drivers.parser import NAN, require

DOLLAR = re.compile(rb"\$")
_LONGEST_LINE = 4096
_SENTENCE = re.compile(rb"[ -#%-~]*")  # printable, short of the next $
_LINE = re.compile(rb"[^\r\n]*")


def line_length(data: bytes, at: int, body: re.Pattern[bytes] = _LINE) -> int | None:
    """Its first byte and then `body`, without the line end."""
    match = body.match(data, at + 1, at + _LONGEST_LINE)
    end = match.end() if match else at + 1
    return None if end == len(data) else end - at


def sentence_length(data: bytes, at: int) -> int | None:
    return line_length(data, at, _SENTENCE)


def parity(data: bytes) -> int:
    return reduce(xor, data, 0)


def checked_text(sentence: bytes, *, optional: bool = False) -> str:
    """What lies between the $ and the checksum."""
    text, star, stated = sentence[1:].rstrip().partition(b"*")
    if stated or not (optional and star):
        require(len(stated) == 2 and int(stated, 16) == parity(text))
    return text.decode("ascii")


def number(cell: str) -> float:
    return float(cell) if cell.strip() else NAN


def time_of_day_s(cell: str) -> float:
    """From hhmmss.ss."""
    if not re.fullmatch(r"\d{6}(\.\d*)?", cell):
        return NAN
    return 3600 * int(cell[:2]) + 60 * int(cell[2:4]) + float(cell[4:])


def place_rad(latitude: str, north: str, longitude: str, east: str) -> tuple[float, float]:
    """From ddmm.mm and dddmm.mm, each with its letter."""
    angles_rad = []
    for cell, sign in ((latitude, {"N": 1, "S": -1}[north]), (longitude, {"E": 1, "W": -1}[east])):
        degrees, minutes = divmod(float(cell), 100)
        require(degrees >= 0 and minutes <= 60)
        angles_rad.append(sign * math.radians(degrees + minutes / 60))
    return angles_rad[0], angles_rad[1]
