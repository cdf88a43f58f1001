"""Sea-Bird CTDs: the SBE 49 and the SBE 37."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from auv_nav.core.settings import texts
from auv_nav.drivers.dates import unix_s
from auv_nav.drivers.parser import NAN, Command, Reading, require
from auv_nav.drivers.protocols.columns import Columns, PlainLines
from auv_nav.drivers.settings import Settings
from auv_nav.errors import InputError

_SBE49 = ("temperature_C", "conductivity_S_m", "pressure_dbar")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    rf"(\d\d) ({'|'.join(_MONTHS)}) (\d{{4}}),? +(\d\d):(\d\d):(\d\d)", re.IGNORECASE
)
_PROMPT = b"S>"


@dataclass(frozen=True)
class SeaBirdSettings(Settings):
    columns: tuple[str, ...] | None = texts(
        None,
        "The leading ones, as for line. An SBE 37 needs them; "
        f"an SBE 49 has [{', '.join(_SBE49)}].",
    )


class Sbe37(PlainLines):
    settings_type = SeaBirdSettings
    gives = ("ctd",)
    refusal = b"?CMD"
    command_end = b"\r"
    _usual: tuple[str, ...] | None = None  # its columns and their units vary from unit to unit

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._columns = Columns(settings.columns or self._usual or _SBE49)
        if self._columns.kinds != self.gives or not (settings.columns or self._usual):
            raise InputError(f"columns must name what the CTD sends, such as [{', '.join(_SBE49)}]")

    def _decode_line(self, frame: bytes) -> list[Reading] | None:
        line = frame.rpartition(_PROMPT)[2].rpartition(b"#")[2].decode("ascii").strip()
        if re.fullmatch("[0-9A-F]{18}", line):
            t, c, p = (int(line[i : i + 6], 16) for i in (0, 6, 12))
            values = {
                "temperature": t / 1e5 - 10,
                "conductivity": c / 1e6 - 1,
                "pressure": 10 * p - 1e6,
            }
            return self._columns.readings(values)
        if "?CMD" in line:
            self.warn(
                "it refused a command, and may not send what columns names: check protocol and "
                "commands"
            )
        if not re.match(r"[-+]?\d*\.", line):  # prompts and echoes; raw counts have no point
            return None
        cells = [cell.strip() for cell in line.split(",")]
        require(all(cells))
        values = {"time": _time_s(line), **self._columns.values(cells)}
        self._require_shape(cells)
        return self._columns.readings(values)


class Sbe49(Sbe37):
    _usual = _SBE49

    def startup(self) -> Iterator[Command]:
        yield self._command("Stop", wait_s=0.5)  # while sampling, it may miss the first
        settings = ("OutputFormat=3", "OutputSal=Y", "OutputSV=Y", *(self.settings.commands or ()))
        for command in ("Stop", *settings):
            yield self._command(command, _PROMPT, 1.0)
        yield self._command("Start")


def _time_s(line: str) -> float:
    if not (date := _DATE.search(line)):
        return NAN
    day, year, hour, minute, second = map(int, date.group(1, 3, 4, 5, 6))
    return unix_s(year, _MONTHS.index(date[2].lower()) + 1, day, hour, minute, second)
