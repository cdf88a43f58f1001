"""Gives every fix its kind and error, every course its error, and every range its beacon too."""

import numpy as np

from auv_nav.conditioning.local_frames import LocalFrames
from auv_nav.core.samples import (
    GNSS_VELOCITY,
    POSITION,
    USUAL_FIX_SIGMA_M,
    Batch,
    Block,
    FixKind,
    derived,
    finite,
    joined,
)
from auv_nav.core.stage import Stage
from auv_nav.core.verdicts import Quantity, Reason, refusals
from auv_nav.earth.frames import turned, wrap
from auv_nav.vehicle.model import Vehicle

_HELD_BELOW_M_S = 0.3  # a receiver may say that it is at rest when it is about this slow


class FixWeighting(Stage):
    """The error is the reported one, or else sigma x HDOP (An et al. 1997, eq. 4).

    A position in local metres becomes a fix too, if its frame has a place on earth.
    """

    inputs = ("screened/fix", "screened/local")
    outputs = ("conditioned/fix", "conditioned/local")

    def __init__(self, vehicle: Vehicle) -> None:
        self._kind = vehicle.table("fix", lambda fix: fix.kind and FixKind[fix.kind.upper()])
        self._kind[~vehicle.are("fix")] = np.nan  # a local position that serves as a reference
        self._sigma_m = vehicle.table("fix", "sigma_m")
        self._min_sigma_m = vehicle.table("fix", "min_sigma_m")
        self._frames = LocalFrames(vehicle)

    def _process(self, *blocks: Block) -> Batch:
        fix, local = blocks
        sensor = fix["sensor"]
        as_stated = np.isnan(self._kind[sensor]) | (fix["kind"] == FixKind.MANUAL)
        kind = np.where(as_stated, fix["kind"], self._kind[sensor]).astype(int)
        set_m = self._sigma_m[sensor]
        sigma_m = np.where(np.isnan(set_m), USUAL_FIX_SIGMA_M[kind], set_m)
        sigma_m *= np.where(fix["hdop"] > 0, fix["hdop"], 1.0)
        reported_m = np.maximum(fix["sigma_m"], self._min_sigma_m[sensor])
        position = derived(
            POSITION,
            fix,
            lat_rad=fix["lat_rad"],
            lon_rad=wrap(fix["lon_rad"]),
            kind=kind,
            sigma_m=np.where(np.isnan(reported_m), sigma_m, reported_m),
            age_s=fix["age_s"],
        )
        if not len(local):
            return {"conditioned/fix": position}
        placed, unplaced = self._frames.split(local)
        return {"conditioned/fix": joined([position, placed]), "conditioned/local": unplaced}


class CourseWeighting(Stage):
    """A speed with no course, or a speed of zero, says only that the vehicle is slow."""

    inputs = ("screened/course",)
    outputs = ("conditioned/course",)

    def __init__(self, vehicle: Vehicle) -> None:
        self._wanted = vehicle.table("fix", "use_velocity") > 0
        self._noise_m_s = vehicle.table("fix", "velocity_noise_m_s")

    def _process(self, *blocks: Block) -> Batch:
        course = blocks[0][self._wanted[blocks[0]["sensor"]]]
        speed_m_s, course_rad = course["speed_m_s"], course["course_rad"]
        aimless = np.isnan(course_rad) | (speed_m_s == 0)
        sigma_m_s = np.fmax(course["sigma_m_s"], self._noise_m_s[course["sensor"]])
        velocity = derived(
            GNSS_VELOCITY,
            course,
            velocity_ne_m_s=np.nan_to_num(turned(course_rad, speed_m_s, 0.0)).T,
            sigma_m_s=np.hypot(sigma_m_s, aimless * np.maximum(speed_m_s, _HELD_BELOW_M_S)),
            age_s=course["age_s"],
        )
        return {"conditioned/course": velocity}


class RangeWeighting(Stage):
    kind, quantity = "range", Quantity.RANGE
    inputs = ("screened/range",)
    outputs = ("conditioned/range",)

    def __init__(self, vehicle: Vehicle) -> None:
        self._beacon = {
            "lat_rad": np.radians(vehicle.table(self.kind, "beacon_lat_deg")),
            "lon_rad": np.radians(vehicle.table(self.kind, "beacon_lon_deg")),
            "depth_m": vehicle.table(self.kind, "beacon_depth_m"),
        }
        self._noise_m = vehicle.table(self.kind, "noise_m")

    def _process(self, *blocks: Block) -> Batch:
        ranges = blocks[0].copy()
        for field, stated in self._beacon.items():
            ranges[field] = np.where(finite(ranges[field]), ranges[field], stated[ranges["sensor"]])
        ranges["sigma_m"] = np.fmax(ranges["sigma_m"], self._noise_m[ranges["sensor"]])
        placed = finite(ranges["lat_rad"] + ranges["lon_rad"] + ranges["depth_m"])
        verdicts = refusals(ranges, np.where(placed, Reason.USED, Reason.MISSING), self.quantity)
        return {self.outputs[0]: ranges[placed], "verdicts": verdicts}


class SightingWeighting(RangeWeighting):
    """Its angles stay in the sensor's axes, as a bearing with no elevation cannot be turned."""

    kind, quantity = "beacon", Quantity.SIGHTING
    inputs = ("screened/beacon",)
    outputs = ("conditioned/beacon",)

    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle)
        self._noise_rad = np.radians(vehicle.table("beacon", "bearing_noise_deg"))
        self._trusts_report = vehicle.table("beacon", "use_reported_noise") > 0

    def _process(self, *blocks: Block) -> Batch:
        batch = super()._process(*blocks)
        seen = batch["conditioned/beacon"]
        reported_rad = np.where(self._trusts_report[seen["sensor"]], seen["bearing_sigma_rad"], 0)
        seen["bearing_sigma_rad"] = np.fmax(reported_rad, self._noise_rad[seen["sensor"]])
        return batch


class PoseWeighting(Stage):
    """Gives the operator's word the errors that it leaves unstated."""

    inputs = ("screened/set_pose",)
    outputs = ("conditioned/set_pose",)

    def __init__(self, vehicle: Vehicle) -> None:
        self._usual = {
            "sigma_m": USUAL_FIX_SIGMA_M[FixKind.MANUAL],
            "heading_sigma_rad": np.radians(vehicle.compass.initial_heading_sigma_deg),
        }

    def _process(self, *blocks: Block) -> Batch:
        pose = blocks[0].copy()
        for field, usual in self._usual.items():
            pose[field] = np.where(finite(pose[field]) & (pose[field] > 0), pose[field], usual)
        return {"conditioned/set_pose": pose}
