"""The Water Linked A50: JSON over TCP, or its serial lines."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from auv_nav.drivers.parser import NAN, NO_VECTOR, Command, Parser, Reading, require
from auv_nav.drivers.sentences import line_length

_CLOCK = ("time_of_validity", "time_of_transmission")
_XYZ = ("vx", "vy", "vz")
# Each serial report, as the keys of the JSON report that says the same.
_SERIAL = {
    "wrz": (*_XYZ, "velocity_valid", "altitude", "fom", "covariance", *_CLOCK, "time", "status"),
    "wrs": (*_XYZ, "velocity_valid", "fom", "covariance", *_CLOCK, "time", "status"),
    "wrx": ("time", *_XYZ, "fom", "altitude", "velocity_valid", "status"),
}
_OVERHEATING = 1
_PINGS_TO_ANSWER = 50


class WaterLinked(Parser):
    gives = ("dvl",)
    baud = 115200
    command_end = b"\n"
    start = re.compile(rb"[w{]")

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._last = ("", NAN)  # the serial report before: its tag and its interval
        self._sound_m_s, self._pings = NAN, 0

    def startup(self) -> Iterator[Command]:
        """No report holds the sound speed, so it is asked for, after any command that sets it."""
        refusal = b'"success":false' if self.on_network else b"wrn"
        if not self.on_network:
            yield Command(b"wcp,3\n", b"wra", 1.0, refusal)
        for command in super().startup():
            yield command._replace(refusal=refusal)
        if self.on_network:
            yield Command(b'{"command":"get_config"}\n', b"speed_of_sound", 2.0, refusal)
        else:
            yield Command(b"wcc\n", b"wrc,", 2.0, refusal)

    def _measure(self, data: bytes, at: int) -> int | None:
        if len(data) < at + 2:
            return None
        return line_length(data, at) if data[at : at + 2] in (b"wr", b'{"', b"{ ") else 0

    def _decode(self, frame: bytes) -> list[Reading] | None:
        if frame.startswith(b"{"):
            report = json.loads(frame)
            kind = report.get(
                "type", "velocity" if "vx" in report else None
            )  # old firmware has none
        else:
            kind, report = self._from_serial(frame)
        if kind == "response" and report.get("response_to") == "get_config" and report["success"]:
            self._sound_m_s = float(report["result"]["speed_of_sound"])
            return []
        if kind not in ("velocity", "velocity_water"):
            return None
        valid = report["velocity_valid"] is True  # without lock the velocity reads zero
        velocity_m_s = tuple(float(report[key]) for key in _XYZ) if valid else NO_VECTOR
        fields: dict[str, Any] = {"water_frd_m_s": velocity_m_s}
        if kind == "velocity":
            fields = {"ground_frd_m_s": velocity_m_s}
            if valid:
                altitude_m = float(report.get("altitude", NAN))
                fields |= {
                    "sigma_m_s": float(report["fom"]),
                    "altitude_m": altitude_m if altitude_m > 0 else NAN,
                }
        fields["sound_speed_m_s"] = self._sound_m_s
        self._pings += 1
        overdue = self._pings > _PINGS_TO_ANSWER and self.settings.send_startup
        if overdue and math.isnan(self._sound_m_s):
            self.warn(
                "it has not told its sound speed, so a CTD's correction may put its scale out: "
                "with a CTD, set dvl.assumed_sound_speed_m_s"
            )
        if int(report.get("status", 0)) & _OVERHEATING:
            self.warn(
                "it is overheating, and will soon shut down and give no velocity: put it in "
                "water, or switch it off"
            )
        # `time` is the interval since the last report, and no use as a stamp.
        held_s, sent_s = (float(report.get(key, NAN)) / 1e6 for key in _CLOCK)
        return [
            Reading("dvl", fields, sent_s, age_s=sent_s - held_s if 0 < held_s <= sent_s else 0.0)
        ]

    def _from_serial(self, frame: bytes) -> tuple[str | None, dict[str, Any]]:
        text, _, stated = frame.rstrip().rpartition(b"*")
        require(len(stated) == 2 and int(stated, 16) == _crc8(text))
        require(text.count(b"wr") == 1)  # eight bits pass one in 256 lines that ran together
        tag, *cells = text.decode("ascii").split(",")
        if tag == "wrc":
            result = {"speed_of_sound": cells[0]}
            return "response", {"response_to": "get_config", "success": True, "result": result}
        keys: Sequence[str] = _SERIAL.get(tag, ())
        if not keys or len(cells) < len(keys):  # the answer to a time query is also `wrs`
            return None, {}
        report: dict[str, Any] = dict(zip(keys, cells, strict=False))
        # Its backward-compatible mode sends each ping in the old format as well.
        last, self._last = self._last, (tag, float(report["time"]))
        if last[0] != tag and last[1] == self._last[1] and "wrx" in (tag, last[0]):
            self._last = ("", NAN)
            return None, {}
        report["velocity_valid"] = report["velocity_valid"] == "y"
        return "velocity_water" if tag == "wrs" else "velocity", report


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return crc
