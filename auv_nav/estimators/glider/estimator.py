"""The flight models as stages."""

import cmath
import math
from abc import abstractmethod
from collections.abc import Collection
from datetime import datetime, timezone
from typing import Any

import numpy as np

from auv_nav.core.samples import TRACK, VERDICT, Aiding, Array, Batch, Block, Row, blank, derived
from auv_nav.core.stage import interleave
from auv_nav.core.verdicts import Quantity, Reason
from auv_nav.earth.frames import turned
from auv_nav.estimators.base import Estimator, conditions_in_words
from auv_nav.estimators.causes import is_largest, no_claim_yet, of_unrelated
from auv_nav.estimators.glider import flight
from auv_nav.estimators.glider.dead_reckoning import Closing, DeadReckoner, Dive, place_after
from auv_nav.estimators.glider.leg import ErrorSigmas, Leg
from auv_nav.estimators.glider.sampling import GLIDE, Sampler, buoyancy_of, pitch_of, steep_pitch_of
from auv_nav.estimators.rows import origin_of, write_place
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import Glider, Output

_INERTIA_S = 20.0
_LEVEL_RAD = math.radians(10)  # any flatter, and a driven glider's depth tells little of its speed


class _FlightModel(Estimator):
    """Gives a row at each fix, and at a depth every `glider.step_s` or more."""

    smooths = True

    def __init__(self, vehicle: Vehicle, *, smoothing: bool = False) -> None:
        self._vehicle, self._hull, self._sampler = vehicle, vehicle.glider, Sampler(vehicle)
        self.inputs = (*self._sampler.inputs, "arbitrated/position")
        self._reckoner = DeadReckoner(vehicle, vehicle.glider.speed_sigma)
        self._origin = origin_of(vehicle)
        self._last, self._last_row, self._start_s = blank(GLIDE), blank(TRACK, 0), math.nan
        self._last["pose"] = blank(self._last["pose"].dtype)
        self._rows: list[Block] | None = [] if smoothing else None
        self._open: list[tuple[Block, Leg]] = []  # rows since the last fix, when smoothing
        self._has_flown = False
        self._largest = no_claim_yet(wanted=False)
        self._at_largest: tuple[Leg, ErrorSigmas] | None = None

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        if "attitude" not in streams and not {"imu", "mag"} <= set(streams):
            return "attitude: it needs attitude.csv, or imu.csv with mag.csv"
        method = vehicle.glider.attitude
        needed = {"best": (), "compass": ("attitude",)}.get(method, ("imu", "mag"))
        if absent := [name for name in needed if name not in streams]:
            return f"{absent[0]}.csv, which glider.attitude: {method} needs"
        if not {"depth", "pressure", "ctd"} & set(streams):
            return "depth: it needs depth.csv or pressure.csv"
        return None

    @staticmethod
    def misfit(streams: Collection[str], vehicle: Vehicle) -> str | None:
        stated = vehicle.glider != Glider() or vehicle.output.estimator in ("gsm", "hdm")
        if stated or "pump" in streams:
            return None
        return (
            "It is a glider's flight model, and neither the log nor the vehicle file says that "
            "this is a glider. If it is one, set output.estimator to gsm."
        )

    @staticmethod
    def error_limit_m(vehicle: Vehicle) -> float:
        """An unknown current carries any glider past the default."""
        limit_m = vehicle.output.error_limit_m
        return np.inf if limit_m == Output().error_limit_m else limit_m

    @abstractmethod
    def _speeds_m_s(self, glide: Block, sink_m_s: Array) -> tuple[Array, Array]:
        """Horizontal, at the start and at the end of each step. NaN if it is not known."""

    def compile(self) -> None:
        self._sampler.attitude.compile()

    def retune(self, vehicle: Vehicle) -> None:
        self._hull = vehicle.glider

    def follow_causes(self) -> None:
        self._largest = no_claim_yet(wanted=True)

    def largest_claim(self) -> Block:
        if self._at_largest:
            leg, error_sigmas = self._at_largest
            parts_m2 = leg.parts_m2(error_sigmas)
            self._largest["joint_m2"] = of_unrelated(leg.covariance_m2(error_sigmas), parts_m2)
        return self._largest

    def _process(self, *blocks: Block) -> Batch:
        batch = dict(zip(self.inputs, blocks, strict=True))
        glide, fixes = np.concatenate([self._last, self._sampler.take(batch)]), blocks[-1]
        if len(glide) == 1 and not len(fixes):
            return {}
        sink_m_s = np.diff(glide["depth_m"]) / np.diff(glide["time_s"])
        early_m_s, late_m_s = self._speeds_m_s(glide, sink_m_s)
        thruster_m_s, pitch_rad = glide["thruster_m_s"][1:], pitch_of(self._hull, glide)[1:]
        driven = (thruster_m_s > 0) & (np.abs(pitch_rad) < _LEVEL_RAD)
        early_m_s, late_m_s = np.where(driven, thruster_m_s, [early_m_s, late_m_s])
        with np.errstate(invalid="ignore"):
            ahead = np.exp(1j * glide["pose"]["heading_rad"])
        flight_m_s = (early_m_s * ahead[:-1] + late_m_s * ahead[1:]) / 2
        verdicts = derived(VERDICT, fixes, quantity=Quantity.POSITION)
        reckoner, rows = self._reckoner, [blank(TRACK, 0)]
        for time_s, stream, index in interleave(glide[1:], fixes).tolist():
            self._start_s, speed_m_s = np.fmin(self._start_s, time_s), 0.0
            if stream == 0:
                after_fix = self._last["time_s"][0] < reckoner.leg.start_s - self._hull.step_s
                self._last, sink = glide[index + 1 : index + 2], sink_m_s[index]
                (pose,) = self._last["pose"]
                if pose["offset_sigma_rad"] >= 0:
                    reckoner.compass_rad = pose["offset_sigma_rad"], pose["deviation_sigma_rad"]
                depth_m = self._last["depth_m"][0]
                since_m_s = math.nan if after_fix else sink
                if reckoner.step(
                    time_s, depth_m, since_m_s, flight_m_s[index], driven=driven[index]
                ):
                    speed_m_s, self._has_flown = late_m_s[index], True
            else:
                verdicts["reason"][index], sink = self._take_fix(fixes[index], verdicts[index]), 0.0
            waiting = (
                math.isnan(reckoner.start[0])
                and time_s - self._start_s < self._vehicle.output.wait_for_fix_s
            )
            if not waiting:
                if len(rows[-1]) and rows[-1]["time_s"][0] == time_s:
                    self._drop(rows.pop())
                rows.append(self._row(time_s, np.nan_to_num(sink), speed_m_s))
        track = np.concatenate(rows)
        self._last_row = track[-1:] if len(track) else self._last_row
        return {"track": track, "fixes": fixes, "verdicts": verdicts}

    def _take_fix(self, fix: Row, verdict: Row) -> Reason:
        if fix["age_s"] > self._vehicle.motion.max_fix_age_s + 1e-3:
            return Reason.TOO_OLD
        reason, closing = self._reckoner.take_fix(fix, verdict)
        if reason != Reason.GATED:
            if math.isnan(self._origin["origin_lat_rad"]):
                self._origin = dict(zip(self._origin, self._reckoner.start, strict=True))
            if closing:
                self._join(closing)
            self._open.clear()
        return reason

    def _row(self, time_s: float, sink_m_s: float, speed_m_s: float) -> Block:
        reckoner, leg, (last,), row = self._reckoner, self._reckoner.leg, self._last, blank(TRACK)
        out, pose, error_sigmas = row[0], last["pose"], reckoner.error_sigmas()
        out["time_s"], out["north_m"], out["east_m"] = time_s, leg.moved_m.real, leg.moved_m.imag
        if not math.isnan(reckoner.start[0]):
            write_place(self._origin, *reckoner.place(), out)
            out["fix_age_s"] = time_s - leg.start_s
        # Before its first sample, a glider with a fix is afloat, and points no known way.
        heard = not math.isnan(last["time_s"])
        out["depth_m"], out["depth_sigma_m"] = (
            (last["depth_m"], last["depth_sigma_m"]) if heard else (0, 1)
        )
        for angle in ("roll_rad", "pitch_rad", "heading_rad"):
            out[angle] = np.nan_to_num(pose[angle])
        out["tilt_sigma_rad"] = np.nan_to_num(pose["tilt_sigma_rad"], nan=1.0)
        known = not math.isnan(pose["heading_rad"])
        out["heading_sigma_rad"] = (
            math.hypot(*reckoner.compass_rad) if known else math.pi / math.sqrt(3)
        )
        out["rate_frd_rad_s"], out["rate_sigma_rad_s"] = 0.0, math.radians(2)
        velocity_m_s = reckoner.velocity_m_s
        out["velocity_level_m_s"] = (
            *turned(-out["heading_rad"], velocity_m_s.real, velocity_m_s.imag),
            sink_m_s,
        )
        out["velocity_sigma_m_s"] = math.hypot(
            error_sigmas.current_m_s, error_sigmas.shear_m_s, error_sigmas.speed * speed_m_s
        )
        out["covariance_ne_m2"] = leg.covariance_m2(error_sigmas)
        out["odom_ne_m"], out["odom_heading_rad"] = _pair(reckoner.odom_m), out["heading_rad"]
        if any(dive.is_good for dive in reckoner.dives):
            out["current_ne_m_s"] = _pair(reckoner.current_m_s)
        out["distance_m"], out["flight_speed_m_s"] = reckoner.distance_m, speed_m_s
        out["aiding"] = Aiding.MODEL if speed_m_s else Aiding.NONE
        if len(self._largest) and is_largest(self._largest[0], out):
            self._at_largest = leg.copy(), error_sigmas
        if self._rows is not None:
            self._rows.append(row.copy())
            self._open.append((self._rows[-1], leg.copy()))
        return row

    def _drop(self, row: Block) -> None:
        """Of two rows at one stamp, the later stands."""
        if self._rows:
            self._rows.pop()
            del self._open[-1:]

    def _join(self, closing: Closing) -> None:
        """Case 30: a steady current takes up the miss, so that the track joins both fixes."""
        end = closing.leg
        more_m_s = closing.miss_m / end.adrift_s if end.adrift_s else 0j
        for (out,), leg in self._open:
            way_m = leg.moved_m + leg.share_of(end) * closing.miss_m
            write_place(self._origin, *place_after(closing.start, way_m), out)
            out["covariance_ne_m2"] = leg.joined_covariance_m2(
                closing.error_sigmas, end, closing.fix_variance_m2
            )
            if leg.adrift_s:
                out["current_ne_m_s"] = np.nan_to_num(out["current_ne_m_s"]) + _pair(more_m_s)
                out["velocity_level_m_s"][:2] += _pair(
                    more_m_s * cmath.exp(-1j * out["heading_rad"])
                )

    def smoothed(self, track: Block) -> Block:
        assert self._rows is not None
        rows = np.concatenate(self._rows)
        self._centre_speeds(rows)
        steps_m = np.hypot(*rows["velocity_level_m_s"][1:, :2].T) * np.diff(rows["time_s"])
        rows["distance_m"] = np.r_[0.0, np.cumsum(steps_m)]
        return rows

    @abstractmethod
    def _centre_speeds(self, rows: Block) -> None:
        """In place: each from the samples on both sides of it."""

    def figures(self) -> dict[str, Any]:
        dives = [_described(dive) for dive in self._reckoner.dives]
        key = "depth_averaged_current_m_s"
        return {key: dives[-1][key] if dives else None, "dives": dives}

    def warnings(self) -> list[str]:
        magnetic = math.isnan(self._last["pose"]["declination_rad"][0]) and len(self._last_row) > 0
        found = conditions_in_words(
            self._last_row, north_known=True, magnetic=magnetic, by_velocity=False
        )
        found += [
            f"doubt the current of {datetime.fromtimestamp(d.end_s, timezone.utc):%Y-%m-%d %H:%M}: "
            f"that dive has no flight for {100 * d.blind_share:.0f} % of its time, so the next "
            "dive does not use it"
            for d in self._reckoner.dives
            if not d.is_good
        ]
        if self._vehicle.glider == type(self._hull)():
            found.append(
                "no glider setting is stated, so the vehicle is taken for a usual Seaglider, "
                "and another hull's speed may be out. `auv-nav calibrate glider` fits the model"
            )
        if not self._has_flown and self._reckoner.leg.blind_s > 60:
            found.append(
                "it has not flown, so the track only drifts. Check that this is a glider, and that "
                "its pitch is positive with the nose up"
            )
        return found


class Gsm(_FlightModel):
    """The glide-slope model: from the vertical speed and the pitch."""

    def _speeds_m_s(self, glide: Block, sink_m_s: Array) -> tuple[Array, Array]:
        ends_rad = steep_pitch_of(self._hull, glide)
        early_rad, late_rad = ends_rad[:-1], ends_rad[1:]
        if self._hull.least_pitch_deg:  # a turn within the step is not level flight
            early_rad = np.where(early_rad * late_rad > 0, early_rad, late_rad)
        pitch_rad = (early_rad + late_rad) / 2
        speed_m_s = flight.glide_slope(self._hull, -sink_m_s, pitch_rad)[0] + 0 * pitch_rad
        return speed_m_s, speed_m_s

    def _centre_speeds(self, rows: Block) -> None:
        speed_m_s, steps_s = rows["flight_speed_m_s"], np.diff(rows["time_s"])
        both = np.flatnonzero(speed_m_s[1:-1] * speed_m_s[2:]) + 1
        way_m = speed_m_s[both] * steps_s[both - 1] + speed_m_s[both + 1] * steps_s[both]
        speed_m_s[both] = way_m / (steps_s[both - 1] + steps_s[both])


class Hdm(_FlightModel):
    """The hydrodynamic model: from the buoyancy and the pitch."""

    @staticmethod
    def lacks(streams: Collection[str], vehicle: Vehicle) -> str | None:
        if not {"pump", "ctd"} <= set(streams):
            return "buoyancy: hdm needs pump.csv and ctd.csv"
        if not (vehicle.glider.mass_kg and vehicle.glider.volume_cc):
            return "buoyancy: hdm needs glider.mass_kg and glider.volume_cc"
        return _FlightModel.lacks(streams, vehicle)

    def _speeds_m_s(self, glide: Block, sink_m_s: Array) -> tuple[Array, Array]:
        """Where the buoyancy is not known, the glide slope stands in."""
        hull, pitch_rad = self._hull, pitch_of(self._hull, glide)
        stated = hull.mass_kg and hull.volume_cc
        buoyancy_N = buoyancy_of(hull, glide) if stated else np.full(len(glide), np.nan)
        speed_m_s = flight.hydrodynamic(hull, buoyancy_N, pitch_rad)[0] + 0 * (
            buoyancy_N + pitch_rad
        )
        steep_rad = steep_pitch_of(hull, glide)[1:]
        slope_m_s = flight.glide_slope(hull, -sink_m_s, steep_rad)[0] + 0 * steep_rad
        early_m_s, late_m_s = (
            np.where(np.isnan(s), slope_m_s, s) for s in (speed_m_s[:-1], speed_m_s[1:])
        )
        return early_m_s, late_m_s

    def _centre_speeds(self, rows: Block) -> None:
        """A triangular window stands for the glider's inertia."""
        times_s, speed_m_s = rows["time_s"], rows["flight_speed_m_s"]
        lags_s = np.arange(-_INERTIA_S, _INERTIA_S + 1, 2)
        weights = (_INERTIA_S + 1 - np.abs(lags_s)) / np.sum(_INERTIA_S + 1 - np.abs(lags_s))
        lagged = (np.interp(times_s + lag_s, times_s, speed_m_s) for lag_s in lags_s)
        speed_m_s[:] = (speed_m_s > 0) * sum(map(np.multiply, weights, lagged))


def _pair(vector: complex) -> tuple[float, float]:
    return vector.real, vector.imag


def _described(dive: Dive) -> dict[str, Any]:
    return {
        "start_s": dive.start_s,
        "end_s": dive.end_s,
        "deepest_m": dive.deepest_m,
        "depth_averaged_current_m_s": _pair(dive.current_m_s),
        "current_sigma_m_s": dive.current_sigma_m_s,
        "surface_drift_m_s": None if math.isnan(dive.drift_m_s.real) else _pair(dive.drift_m_s),
        "miss_m": _pair(dive.miss_m),
        "miss_squared_sigmas": dive.miss_sigmas_2,
        "percent_without_flight": 100 * dive.blind_share,
        "good": dive.is_good,
    }
