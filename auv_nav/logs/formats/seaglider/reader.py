"""A Seaglider's per-dive netCDF files, of basestation 2.8 or 3. No result in them is read."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from auv_nav.core.samples import STREAMS, Array, Batch, Block, blank, finite
from auv_nav.earth.seawater import PA_PER_DBAR, density_kg_m3, sea_pressure_Pa
from auv_nav.errors import InputError, listed
from auv_nav.logs.log import Log, Progress
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import Glider

Build = Callable[[Mapping[str, Any]], Vehicle]  # the user's settings over these
_CONSTANTS = {
    "hd_a": "lift_per_deg",
    "hd_b": "drag",
    "hd_c": "induced_drag_per_deg2",
    "hd_s": "drag_exponent",
    "rho0": "reference_density_kg_m3",
    "glider_length": "length_m",
    "volmax": "volume_cc",
    "vbdbias": "volume_bias_cc",
    "abs_compress": "compressibility_per_dbar",
    "therm_expan": "expansion_per_C",
    "temp_ref": "reference_C",
    "pitchbias": "pitch_bias_deg",
}
_SGX_KG, _SGX = 60.0, {"drag": 1.585e-2}
_DEEPGLIDER = {
    "drag": 1.413e-2,
    "induced_drag_per_deg2": 2.5e-6,
    "drag_exponent": 0.0,
    "compressibility_per_dbar": 2.101e-6,
    "expansion_per_C": 6.214e-5,
}
_BASESTATION_2 = {"compressibility_per_dbar": 4.4e-6}
_CC_PER_COUNT = -0.2453
# The basestation has judged the fixes, and the compass has had its calibration dives.
_SENSORS = {"fix.max_depth_m": 1e4, "fix.settle_s": 0, "attitude.heading_sigma_deg": 2}


class _Dive:
    def __init__(self, path: Path, notes: dict[str, list[str]]) -> None:
        self.path, self._notes = path, notes
        try:
            with netCDF4.Dataset(path) as file:
                self._is_old = str(getattr(file, "base_station_version", "3")).startswith("2")
                self._values = {
                    name: np.ma.filled(v[...].astype(float), np.nan)
                    if v.dtype != "S1"
                    else np.ma.filled(v[...], b"0")
                    for name, v in file.variables.items()
                    if name.startswith(_READ) and v.dtype != str
                }
        except (OSError, RuntimeError, ValueError, IndexError, UnicodeError) as error:
            raise InputError(
                f"{path} cannot be read as netCDF, and may be cut off or damaged ({error})"
            ) from None
        if absent := [name for name in _NEEDED if name not in self._values]:
            raise InputError(f"{path} is not a Seaglider dive: it has no {', '.join(absent)}")
        self.time_s = self._values["time"]
        if self.time_s.ndim != 1 or "dive_number" in self._values:
            raise InputError(
                f"{path} holds a whole mission: name the folder with the files of its dives, such "
                "as p2490001.nc"
            )
        if finite(self.time_s).sum() < 2:
            raise InputError(f"{path} has no samples")

    def note(self, text: str) -> None:
        self._notes[text].append(self.path.name)

    def number(self, name: str) -> float | None:
        value = np.ravel(self._values.get(name, np.nan))
        return float(value[0]) if value.size and np.isfinite(value[0]) else None

    def series(self, name: str, like: Array) -> Array:
        values = self._values.get(name, np.full(len(like), np.nan))
        if values.shape != like.shape:
            raise InputError(f"{self.path}: {name} has {values.size} values for {len(like)} times")
        return values

    def glider(self) -> dict[str, float]:
        mass_kg = self.number("sg_cal_mass") or (self.number("log_MASS") or 0) / 1000
        family = _DEEPGLIDER if self.number("log_DEEPGLIDER") else _SGX if mass_kg > _SGX_KG else {}
        family = {**_BASESTATION_2, **family} if self._is_old else family
        found, absent = {"mass_kg": mass_kg} if mass_kg else {}, []
        for theirs, ours in _CONSTANTS.items():
            value = self.number(f"sg_cal_{theirs}")
            if value is None:
                value = family.get(ours, getattr(Glider, ours))
                if ours == "volume_cc" and mass_kg and (density := self.number("log_RHO")):
                    value = 1000 * mass_kg / density - self._neutral_cc()
                absent.append(f"{theirs} {value:g}" if value is not None else f"{theirs} none")
            if value is not None:
                found[ours] = value
        if absent:
            self.note(
                f"missing constants get their defaults, unless stated: {', '.join(absent)}. The "
                "modelled speed rests on them, and `auv-nav calibrate glider` fits the main ones"
            )
        if self.number("sg_cal_abs_compress") is not None and "volume_cc" in found:
            per_dbar, share = self._density_error()
            found["compressibility_per_dbar"] = max(found["compressibility_per_dbar"] - per_dbar, 0)
            found["volume_bias_cc"] -= share * found["volume_cc"]
            if per_dbar < -1e-6:
                self.note(
                    "the basestation fitted abs_compress to a density that lacks the pressure, and "
                    "it is corrected for that here; nothing need be done"
                )
        if self.number("sg_cal_glider_interstitial_length"):
            found["flooded_litres"] = 1000 * (self.number("sg_cal_glider_interstitial_volume") or 0)
        if self.number("sg_cal_mass_comp"):
            self.note(
                "the compressee is taken as part of the hull, so the estimator hdm may misjudge "
                "the speed. Use `--estimator gsm`, which needs no buoyancy, or run `auv-nav "
                "calibrate glider`"
            )
        return found

    def _density_error(self) -> tuple[float, float]:
        """The basestation's, as a fraction: for each dbar, and at the surface.

        Its fitted constants make up for it. Version 3.0 leaves the pressure out altogether.
        """
        ctd_s, *water = self._water()
        known = finite(self.time_s + self._values["depth"])
        depth_m = (
            np.interp(ctd_s, self.time_s[known], self._values["depth"][known])
            if known.any()
            else 0 * ctd_s
        )
        pressure_Pa, theirs = sea_pressure_Pa(depth_m), self.series("density_insitu", ctd_s)
        with np.errstate(invalid="ignore"):
            surface, in_situ = (density_kg_m3(water[0], water[1], p) for p in (0.0, pressure_Pa))
        if not finite(theirs).any():
            theirs = in_situ if self._is_old else surface
        rows = finite(theirs + in_situ) & (theirs > 0)
        if rows.sum() < 10 or np.ptp(depth_m[rows]) < 5:
            return 0.0, 0.0
        line = np.polyfit(pressure_Pa[rows] / PA_PER_DBAR, np.log(theirs[rows] / in_situ[rows]), 1)
        return float(line[0]), float(line[1])

    def _water(self) -> tuple[Array, Array, Array]:
        """Times, temperature and salinity: the corrected ones, or else the raw."""
        ctd_s = self._values.get("ctd_time", self.time_s)
        temperature_C, salinity_psu = (
            self.series(n if np.isfinite(self._values.get(n, np.nan)).any() else f"{n}_raw", ctd_s)
            for n in ("temperature", "salinity")
        )
        return ctd_s, temperature_C, salinity_psu

    def _neutral_cc(self) -> float:
        """Where the pump is neutral, from where it is full."""
        counts = (self.number("log_C_VBD") or np.nan) - (self.number("log_VBD_MIN") or np.nan)
        return counts * (self.number("log_VBD_CNV") or _CC_PER_COUNT)

    def streams(self, declination_deg: float | None) -> Batch:
        """The headings are for that declination."""
        time_s, own_deg = self.time_s, self.number("magnetic_variation")
        more_deg = (
            own_deg - declination_deg if own_deg is not None and declination_deg is not None else 0
        )
        roll, pitch, heading = (
            self.series(f"eng_{n}", time_s) for n in ("rollAng", "pitchAng", "head")
        )
        ctd_s, *water = self._water()
        angles_rad = np.radians([np.nan_to_num(roll), pitch, heading + more_deg])
        return {
            "attitude": _block(
                "attitude",
                time_s,
                **dict(zip(("roll_rad", "pitch_rad", "heading_rad"), angles_rad, strict=True)),
            ),
            "depth": _block("depth", time_s, depth_m=self.series("depth", time_s)),
            "pump": _block(
                "pump", time_s, volume_cc=self.series("eng_vbdCC", time_s) + self._neutral_cc()
            ),
            "ctd": _block("ctd", ctd_s, temperature_C=water[0], salinity_psu=water[1]),
            "fix": self._fixes(),
        }

    def _fixes(self) -> Block:
        time_s = self._values.get("log_gps_time", np.zeros(0)).copy()
        for index, name in enumerate(("GPS1", "GPS2", "GPSE")[: len(time_s)]):
            if np.ravel(self._values.get(f"{name}_qc", 1))[0] not in (b"1", 1):
                time_s[index] = np.nan
                self.note(f"the basestation rates the fix {name} as bad, so it is left out")
        lat, lon, error_m, hdop = (
            self.series(f"log_gps_{n}", time_s) for n in ("lat", "lon", "hpe", "hdop")
        )
        fix = _block(
            "fix", time_s, lat_rad=np.radians(lat), lon_rad=np.radians(lon), age_s=0 * time_s
        )
        rows = np.isin(time_s, fix["time_s"])
        fix["sigma_m"], fix["hdop"] = np.where(error_m > 0, error_m, np.nan)[rows], hdop[rows]
        return fix


_NEEDED = ("time", "depth", "eng_pitchAng", "eng_head")
_READ = (
    *_NEEDED,
    "eng_",
    "log_",
    "sg_cal_",
    "GPS",
    "ctd_time",
    "temperature",
    "salinity",
    "magnetic_variation",
    "density_insitu",
    "dive_number",
)


def _block(stream: str, time_s: Array, **fields: Array) -> Block:
    block = blank(STREAMS[stream], len(time_s), time_s=time_s, **fields)
    return block[np.isfinite([time_s, *fields.values()]).all(axis=0)]


def read_dives(files: list[Path], build: Build, progress: Progress) -> Log:
    """Each dive keeps its own constants. One that cannot be read is left out, if there are more."""
    notes: dict[str, list[str]] = defaultdict(list)
    dives, problems = [], []
    for done, path in enumerate(files):
        try:
            dives.append(_Dive(path, notes))
        except InputError as error:
            problems.append(str(error))
        progress((done + 1) / len(files))
    if not dives:
        raise InputError("\n".join(problems))
    dives.sort(key=lambda dive: np.nanmin(dive.time_s))
    if len({dive.number("log_ID") for dive in dives} - {None}) > 1:
        raise InputError(
            f"{files[0].parent} holds the dives of more than one glider: name one file, or give "
            "each glider a folder"
        )
    declination_deg = dives[0].number("magnetic_variation")
    tunings, parts = [], defaultdict(list)
    for dive in dives:
        try:
            vehicle = build(
                {**_SENSORS, "compass.declination_deg": declination_deg, "glider": dive.glider()}
            )
        except InputError as error:
            raise InputError(f"{dive.path}: {error}") from None
        tunings.append((float(np.nanmin(dive.time_s)), vehicle))
        for stream, block in dive.streams(declination_deg).items():
            block["sensor"] = vehicle.sensor(stream).index
            parts[stream].append(block)
    log = Log(
        tunings[0][1], {}, tunings=tunings, notes=[f"{text}; it is left out" for text in problems]
    )
    for stream, blocks in parts.items():
        block = np.concatenate(blocks)  # a dive's first fix is the last of the one before
        if len(block) and log.vehicle.sensor(stream).settings.enabled:
            log.streams[stream] = block[np.unique(block["time_s"], return_index=True)[1]]
    for text, names in notes.items():
        log.notes.append(f"{listed(names, 1)}: {text}")
    return log
