"""The True North Revolution compass."""

from collections.abc import Iterator
from dataclasses import dataclass

from auv_nav.core.settings import flag
from auv_nav.drivers import readings
from auv_nav.drivers.parser import NAN, Command, Parser, Reading
from auv_nav.drivers.sentences import DOLLAR, checked_text, parity, sentence_length
from auv_nav.drivers.settings import Settings

_SOUND = ("N", "M", "O")  # normal, or only a warning


@dataclass(frozen=True)
class RevolutionSettings(Settings):
    negate_roll: bool = flag(False, "True if it is negative with starboard down. Unconfirmed.")
    negate_pitch: bool = flag(False, "True if it is negative with the nose up. Unconfirmed.")


class Revolution(Parser):
    settings_type = RevolutionSettings
    gives = ("attitude",)
    start = DOLLAR

    def startup(self) -> Iterator[Command]:
        for text in map(str.encode, ("F2.2=1", *(self.settings.commands or ()), "F0.3=1")):
            yield Command(b"@%s*%02X\r\n" % (text, parity(text)))

    def _measure(self, data: bytes, at: int) -> int | None:
        return sentence_length(data, at)

    def _decode(self, frame: bytes) -> list[Reading] | None:
        address, *cells = checked_text(frame).split(",")
        if address != "PTNTHTM":
            return None
        # Degrees have a decimal point; whole numbers count 65536 to the turn.
        deg_per_unit = 1 if "." in "".join(cells[:7]) else 360 / 65536
        heading, pitch, roll = (
            float(cells[i]) * deg_per_unit if cells[i] and cells[i + 1] in _SOUND else NAN
            for i in (0, 2, 4)
        )
        if any(cells[i] not in _SOUND for i in (1, 3, 5)):
            self.warn(
                "it reports an alarm on its field or its tilt, so its heading is left out: keep "
                "it level, and away from iron and motors"
            )
            heading = NAN  # which it works out from all three
        pitch, roll = ((angle + 180) % 360 - 180 for angle in (pitch, roll))
        roll *= -1 if self.settings.negate_roll else 1
        pitch *= -1 if self.settings.negate_pitch else 1
        return [readings.attitude(roll, pitch, heading)]
