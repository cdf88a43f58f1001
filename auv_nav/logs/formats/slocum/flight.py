"""The settings that make a vehicle a Slocum, and those that say how finely its log saw it fly.

Merckelbach et al. (2010) give the lift as q S (a_w + a_h) alpha and the drag as
q S (C_D0 + C_D1 alpha^2), with alpha in radians. Those are the forces of Eriksen et al. (2001)
with l^2 = S and a drag that does not depend on q, so one solver serves both gliders.
"""

import math

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.core.units import RAD_PER_DEG
from auv_nav.earth.frames import wrap
from auv_nav.logs.formats.recording import Recording
from auv_nav.logs.formats.slocum.readings import Samples
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import Ahrs, Glider

SECTIONS = ("depth", "attitude", "fix")
_WING_AREA_M2, _PARASITE_DRAG = 0.1, 0.1
_LIFT_PER_RAD, _INDUCED_DRAG_PER_RAD2 = 3.7 + 2.4, 0.78 + 2.1  # of the wings, and of the hull
HULL = {
    "length_m": round(math.sqrt(_WING_AREA_M2), 5),
    "lift_per_deg": round(_LIFT_PER_RAD * RAD_PER_DEG, 5),
    "drag": _PARASITE_DRAG,
    "induced_drag_per_deg2": round(_INDUCED_DRAG_PER_RAD2 * RAD_PER_DEG**2, 7),
    "drag_exponent": 0.0,
    "least_pitch_deg": 10.0,  # it flies at 20 to 30
}
# Afloat, the gauge in its tail reads up to a metre more than its zero, which drifts.
_AFLOAT_M, _SURFACE_M = 1.0, (2.0, 6.0)
_LONGEST_STEP_S = (Glider.longest_step_s, 1800.0)
_SHORTEST_DIVE_S = 600.0
_SPARSE = 1.1  # an error that the sampling widens by less is left as it is


def imply(
    recording: Recording,
    stated: Vehicle,
    flown: dict[str, list[Samples]],
    compass_s: dict[str, list[Array]],
) -> None:
    """`flown` has each file's samples of the `SECTIONS`, and `compass_s` each angle's times."""
    depth, attitude, fix = (_joined(flown[section]) for section in SECTIONS)
    weighed = stated.glider.mass_kg and stated.glider.volume_cc
    recording.imply("output", estimator="hdm" if weighed and recording.has("ctd") else "gsm")
    recording.imply("fix", max_depth_m=1e4, settle_s=0)  # the glider has judged its fixes
    recording.imply("glider", **HULL, thruster=recording.has("speed"))
    if not len(depth["time_s"]):
        return
    profile = _Profile(depth, fix["time_s"])
    steps_s = {name: profile.step_s(np.concatenate([[], *s])) for name, s in compass_s.items()}
    steps_s["m_depth"] = profile.step_s(depth["time_s"])
    longest_s = np.clip(round(2.5 * max(steps_s.values())), *_LONGEST_STEP_S)
    recording.imply("glider", surface_m=profile.surface_m, longest_step_s=longest_s)
    speed_sigma = math.hypot(Glider.speed_sigma, profile.missed_share())
    if speed_sigma > _SPARSE * Glider.speed_sigma:
        recording.imply("glider", speed_sigma=min(round(speed_sigma, 2), 1.0))
        recording.notes.append(
            f"m_depth is logged only every {steps_s['m_depth']:.0f} s and misses the turns, so the "
            "speed comes out low. If you can, use the glider's .dbd files, which have every reading"
        )
    sigma_deg = math.hypot(
        Ahrs.heading_sigma_deg, profile.unseen_deg(attitude, steps_s["m_heading"])
    )
    if sigma_deg > _SPARSE * Ahrs.heading_sigma_deg:
        recording.imply("attitude", heading_sigma_deg=min(round(sigma_deg, 1), 60))
        recording.notes.append(
            f"m_heading is logged only every {steps_s['m_heading']:.0f} s, which widens the "
            "uncertainty. If you can, use the glider's .dbd files, which have every reading"
        )


class _Profile:
    """The depth over time, and what samples that far apart miss of the flight."""

    def __init__(self, depth: Samples, fix_s: Array) -> None:
        self._time_s, self._depth_m = depth["time_s"], depth["depth_m"]
        zero_m = _median(np.interp(fix_s, self._time_s, self._depth_m))
        self.surface_m = float(np.clip(round(zero_m + _AFLOAT_M, 1), *_SURFACE_M))
        gaps_s = np.diff(fix_s)
        self._dive_s = _median(gaps_s[gaps_s > _SHORTEST_DIVE_S]) or np.ptp(self._time_s)

    def step_s(self, times_s: Array) -> float:
        """The usual one under water."""
        times_s = np.sort(times_s[np.isfinite(times_s)])
        return _median(np.diff(times_s)[self._diving(times_s)])

    def missed_share(self) -> float:
        """Of the way up and down that the samples show: at each turn they cut off half a step."""
        steps_m = np.diff(self._depth_m) * self._diving(self._time_s)
        turns = steps_m[:-1] * steps_m[1:] < 0
        missed_m = np.maximum(np.abs(steps_m[:-1]), np.abs(steps_m[1:]))[turns].sum() / 2
        return float(missed_m / (np.abs(steps_m).sum() or 1.0))

    def unseen_deg(self, attitude: Samples, step_s: float) -> float:
        """The error of a dive's mean heading, from how it weaves between its readings."""
        turns_rad = wrap(np.diff(attitude.get("heading_rad", [])))[self._diving(attitude["time_s"])]
        turns_rad = turns_rad[turns_rad != 0]  # where only the pitch was new
        readings = max(self._dive_s / max(step_s, 1.0), 1.0)
        return math.degrees(math.sqrt(np.sum(turns_rad**2) / max(len(turns_rad), 1) / readings))

    def _diving(self, times_s: Array) -> Array:
        """Which steps between these times are under water."""
        under = np.interp(times_s, self._time_s, self._depth_m) > self.surface_m
        return under[:-1] | under[1:]


def _joined(parts: list[Samples]) -> Samples:
    """In time order, and without what damage has made absurd."""
    parts = parts or [{"time_s": np.zeros(0)}]
    whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    sound = np.isfinite(whole["time_s"])
    sound &= np.abs(whole.get("depth_m", 0)) + np.abs(whole.get("heading_rad", 0)) < 1e4
    order = np.argsort(whole["time_s"][sound])
    return {name: values[sound][order] for name, values in whole.items()}


def _median(values: Array) -> float:
    return float(np.median(values)) if len(values) else 0.0
