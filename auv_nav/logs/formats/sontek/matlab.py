"""The MATLAB export. Its velocities are those of the bottom and the water past the boat."""

from pathlib import Path
from typing import Any

import numpy as np

from auv_nav.core.samples import Array, FixKind
from auv_nav.core.units import DAY_S, HOUR_S
from auv_nav.errors import InputError
from auv_nav.logs.formats.recording import fresh
from auv_nav.logs.formats.sontek.run import Run, in_body
from auv_nav.logs.formats.sontek.variables import load
from auv_nav.logs.formats.survey_titles import in_si

_NEEDED = ("Setup", "System")
_USUAL = (*_NEEDED, "Summary", "BottomTrack", "GPS")
_OPTIONAL = ("Compass", "Transformation_Matrices")
_EPOCH_S = 946684800.0  # 2000-01-01, by the instrument's clock
_BEAM, _XYZ, _ENU = 0, 1, 2  # Setup.coordinateSystem
_SYSTEM, _BOTTOM = 0, 1  # Setup.trackReference and velocityReference; 2 and 3 are the GPS
_GPS_COMPASS = 2  # Setup.headingSource
_ZONE_STEP_S = HOUR_S / 4
# By the quality in GGA. The others are no fix, or the receiver's own dead reckoning.
_KINDS = {FixKind.GPS: (1, 3), FixKind.DGPS: (2, 5, 9), FixKind.RTK: (4,)}
_USUAL_UNITS = {"angle": "deg", "length": "m", "speed": "m_s"}
_UNIT_ENDINGS = ("", "_m", "_ft", "_m_s", "_ft_s", "_deg")


class Export:
    def __init__(self, file: Path, notes: list[str]) -> None:
        self._file, self._notes = file, notes
        self._structures, damaged = load(file, (*_USUAL, *_OPTIONAL))
        lost = [*damaged, *(n for n in _USUAL if n not in (*self._structures, *damaged))]
        problem = f"it is cut off, damaged or incomplete, and lacks {', '.join(lost)}"
        if set(_NEEDED) & set(lost):
            raise InputError(f"{file}: {problem}; export the run again")
        if lost:
            notes.append(f"{file.name}: {problem}")
        self._count = self._field("System.Time")[0].size
        if not self._count:
            raise InputError(f"{file}: it has no System.Time; export the run again")

    def run(self) -> Run:
        roll_rad, pitch_rad = (
            np.nan_to_num(self._series(f"Compass.{name}|System.{name}", "angle"))
            for name in ("Roll", "Pitch")
        )
        heading_rad, true_rad, is_magnetic = self._headings_rad()
        bottom_m_s = self._series("BottomTrack.BT_Vel", "speed", 4)
        # A ping that finds no bottom gives zeros, or the velocity before it.
        bottom_m_s[~(fresh(bottom_m_s) & bottom_m_s.any(axis=1))] = np.nan
        water_m_s, current_m_s = self._water_m_s(bottom_m_s)
        axes = self._setting("coordinateSystem", _ENU)
        if axes == _ENU:
            ground_m_s, through_m_s = (
                in_body(past_m_s[:, [1, 0, 2]] * (-1, -1, 1), roll_rad, pitch_rad, true_rad)
                for past_m_s in (bottom_m_s, water_m_s)
            )
        elif axes in (_BEAM, _XYZ):
            self._notes.append(
                f"{self._file.name}: it is not in ENU, so X and Y are taken as forward and port. "
                "If the track comes out turned or mirrored, export it in ENU"
            )
            if axes == _BEAM:
                bottom_m_s = self._from_beams(bottom_m_s)
                water_m_s, current_m_s = np.nan * water_m_s, np.nan * current_m_s
            ground_m_s, through_m_s = (v[:, :3] * (-1, 1, 1) for v in (bottom_m_s, water_m_s))
        else:
            raise InputError(f"{self._file}: its coordinate system is not known; export it in ENU")
        bed_m = self._series("BottomTrack.BT_Depth|Summary.Depth", "length")
        draught_m = np.nan_to_num(self._series("Setup.sensorDepth", "length"))
        return Run(
            _EPOCH_S + self._series("System.Time"),
            roll_rad,
            pitch_rad,
            heading_rad,
            is_magnetic,
            ground_m_s,
            through_m_s,
            np.where(bed_m > draught_m, bed_m - draught_m, np.nan),
            current_m_s,
            *self._fixes(),
            self._setting("magneticDeclination", 0.0),
            self._clock_ahead_s(),
        )

    def _clock_ahead_s(self) -> float | None:
        """Of UTC, as the GPS's time of day shows it, to the quarter hour of a time zone."""
        hhmmss = self._series("GPS.Utc")
        lat_rad, lon_rad, *_ = self._fixes()
        time_s = self._series("System.Time")
        if not (known := np.isfinite(time_s + lat_rad + lon_rad) & (hhmmss > 0)).any():
            return None
        hhmmss = hhmmss[known]
        utc_s = HOUR_S * (hhmmss // 1e4) + 60 * (hhmmss // 100 % 100) + hhmmss % 100
        steps = np.rint((time_s[known] - utc_s) % DAY_S / _ZONE_STEP_S).astype(int)
        zone_s = _ZONE_STEP_S * np.argmax(np.bincount(steps))
        # Of the zones that are a day apart, the one that the longitude is nearer to.
        solar_s = np.median(lon_rad[known]) / (2 * np.pi) * DAY_S
        return float(zone_s - DAY_S * round((zone_s - solar_s) / DAY_S))

    def _headings_rad(self) -> tuple[Array, Array, bool]:
        """The sensor's, the true one that the export used, and whether the first is magnetic."""
        if self._setting("headingSource", 1) == _GPS_COMPASS:
            true_rad = self._heading("System.GPS_Compass_Heading_with_Alignm")
            if not np.isfinite(true_rad).any():
                added_deg = self._setting("hdtHeadingCorrection", 0.0)
                true_rad = self._heading("System.GPS_Compass_Heading") + np.radians(added_deg)
            if np.isfinite(true_rad).any():
                return true_rad, true_rad, False
        magnetic_rad = self._heading("System.Heading")
        true_rad = self._heading("System.True_North_ADP_Heading")
        added_rad = np.radians(self._setting("magneticDeclination", 0.0))
        return magnetic_rad, np.where(np.isnan(true_rad), magnetic_rad + added_rad, true_rad), True

    def _heading(self, name: str) -> Array:
        heading_rad = self._series(name, "angle")
        return np.where(np.abs(heading_rad) < np.radians(600), heading_rad, np.nan)  # 655.35: none

    def _water_m_s(self, bottom_m_s: Array) -> tuple[Array, Array]:
        """The water's mean velocity past the boat, and the size of the current.

        The export has taken its reference's velocity off. Putting that back leaves what the
        Doppler measured, even where the reference was the GPS.
        """
        mean_m_s = self._series("Summary.Mean_Vel", "speed", 2)
        mean_m_s[~mean_m_s.any(axis=1) | (self._series("Summary.Cells") == 0)] = np.nan
        track = self._setting("trackReference", _BOTTOM)
        reference = self._setting("velocityReference", track)
        past_m_s = self._series("Summary.Boat_Vel", "speed", 4)[:, :2]
        if reference != track:
            past_m_s = bottom_m_s[:, :2] if reference == _BOTTOM else np.nan * past_m_s
        elif reference == _SYSTEM:
            past_m_s = np.zeros_like(past_m_s)
        current_m_s = np.hypot(*mean_m_s.T) if reference != _SYSTEM else np.nan * mean_m_s[:, 0]
        return np.column_stack([mean_m_s + past_m_s, np.zeros(self._count)]), current_m_s

    def _from_beams(self, beams_m_s: Array) -> Array:
        """An M9 has a set of beams, and so a matrix, for each of its frequencies."""
        matrices, frequencies = (
            self._field(f"Transformation_Matrices.{name}")[0] for name in ("Matrix", "Frequency")
        )
        if not 0 < frequencies.size < 10 or matrices.size != 16 * frequencies.size:
            raise InputError(f"{self._file}: it has beams and no matrix for them; export it in ENU")
        xyz_m_s, used = np.full_like(beams_m_s, np.nan), self._series("BottomTrack.BT_Frequency")
        for at, frequency in enumerate(frequencies.ravel()):
            rows = used == frequency
            xyz_m_s[rows] = beams_m_s[rows] @ matrices.reshape(4, 4, -1)[:, :, at].T
        return xyz_m_s

    def _fixes(self) -> tuple[Array, Array, Array, Array]:
        lat_rad, lon_rad = (self._series(f"GPS.{n}", "angle") for n in ("Latitude", "Longitude"))
        quality, hdop = self._series("GPS.GPS_Quality"), self._series("GPS.HDOP")
        kind = np.select([np.isin(quality, codes) for codes in _KINDS.values()], list(_KINDS), -1)
        good = (kind >= 0) & fresh(lat_rad, lon_rad, self._series("GPS.Utc"))
        good &= (lat_rad != 0) | (lon_rad != 0)
        return np.where(good, lat_rad, np.nan), lon_rad, kind, np.where(hdop > 0, hdop, np.nan)

    def _setting(self, name: str, usual: float) -> float:
        values = self._field(f"Setup.{name}")[0]
        return float(values.flat[0]) if values.size and np.isfinite(values.flat[0]) else usual

    def _series(self, names: str, dimension: str | None = None, width: int = 0) -> Array:
        """In SI, of the first of these fields that there is. A single value holds for all."""
        shape = (self._count, width) if width else (self._count,)
        for name in names.split("|"):
            values, stated = self._field(name)
            if values.shape[:1] == shape[:1] and values.ndim == len(shape) == 2:
                values = np.pad(values, ((0, 0), (0, width)))[:, :width]
            if values.size != 1 and values.shape != shape:
                continue
            values = np.resize(values, shape)
            if not dimension:
                return values
            if (si := in_si(values, stated or _USUAL_UNITS[dimension], dimension)) is None:
                raise InputError(
                    f"{self._file}: the unit {stated!r} of {name} is not known; export it in "
                    "metric units"
                )
            return si
        return np.full(shape, np.nan)

    def _field(self, name: str) -> tuple[Array, str]:
        """With its unit, which before version 1.5 of the program was the end of its name."""
        structure, _, wanted = name.partition(".")
        fields: dict[str, Any] = self._structures.get(structure, {})
        endings = {wanted.lower() + ending: ending for ending in _UNIT_ENDINGS}
        for key, value in fields.items():
            if key.lower() in endings and _is_numeric(value):
                units = fields.get("Units")
                stated = units.get(key) if isinstance(units, dict) else None
                with np.errstate(invalid="ignore"):
                    values = np.asarray(value, float)
                    values = np.where(np.abs(values) < 1e12, values, np.nan)
                return values, (
                    stated if isinstance(stated, str) else endings[key.lower()][1:]
                ).strip()
        return np.zeros(0), ""


def _is_numeric(value: Any) -> bool:
    return isinstance(value, int | float | np.ndarray) and np.asarray(value).dtype.kind in "fiu"
