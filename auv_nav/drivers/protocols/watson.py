"""The Watson AHRS-E304."""

import re
from dataclasses import dataclass
from typing import Any

from auv_nav.core.settings import flag, texts
from auv_nav.drivers import readings
from auv_nav.drivers.parser import NO_VECTOR, Reading, require
from auv_nav.drivers.protocols.columns import SKIP, Columns, PlainLines
from auv_nav.drivers.settings import Axes, Settings, axes_setting

_USUAL = (
    "roll_deg", "pitch_deg", "heading_deg",
    *(f"accel_{axis}_g" for axis in "xyz"), *(f"gyro_{axis}_deg_s" for axis in "xyz"), SKIP,
)  # fmt: skip
_LINE = re.compile(rb"([IRir]) +([-+.\d ]+)$")


@dataclass(frozen=True)
class WatsonSettings(Settings):
    columns: tuple[str, ...] | None = texts(
        None, "After the mode letter, as for line. Unset: the factory's ten."
    )
    negate_roll: bool = flag(False, "True if bank is negative with starboard down. Unconfirmed.")
    negate_pitch: bool = flag(False, "True if elevation is negative with the nose up. Unconfirmed.")
    gyro_axes: Axes | None = axes_setting(
        None, "Its rates about forward, right and down. Unconfirmed; unset: x, y, z."
    )
    accel_axes: Axes | None = axes_setting(None, "The same, such that down reads -1 g at rest.")


class Watson(PlainLines):
    """It streams unasked, and single characters can start a calibration: nothing is sent."""

    settings_type = WatsonSettings
    feeds = ("attitude",)
    rate_hz = 11.85
    command_end = None

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._names = settings.columns or _USUAL
        self._columns = Columns(self._names)
        self.gives = self._columns.kinds
        self._gyro_frd, self._accel_frd = (
            readings.AxisMap(self, "imu", f"{k}_axes") for k in ("gyro", "accel")
        )

    def _decode_line(self, frame: bytes) -> list[Reading]:
        match = _LINE.search(frame)
        cells = match[2].decode().split() if match else []
        require(len(cells) == len(self._names))
        values = self._columns.values(cells)
        for angle in ("roll", "pitch"):
            if angle in values and getattr(self.settings, f"negate_{angle}"):
                values[angle] *= -1
        if match and match[1].islower():
            self.warn(
                "it reports an attitude or heading error over its limit, so its angles are left "
                "out until it has settled"
            )
            values.update(zip(("roll", "pitch", "heading"), NO_VECTOR, strict=True))
        given = self._columns.readings(values)
        for fields in (reading.fields for reading in given if reading.stream == "imu"):
            fields["gyro_frd_rad_s"] = self._gyro_frd(fields["gyro_frd_rad_s"])
            fields["accel_frd_m_s2"] = self._accel_frd(fields["accel_frd_m_s2"])
        return given
