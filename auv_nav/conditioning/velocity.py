"""DVLs and speed logs: mounting, sound speed, noise, and the zeros of a lost lock."""

import numpy as np

from auv_nav.conditioning.mounting import body_from_sensor, in_body
from auv_nav.core.samples import CTD, DEPTH, VELOCITY, Array, Batch, Block, derived, finite, joined
from auv_nav.core.stage import Latest, Stage
from auv_nav.core.verdicts import Quantity, Reason, refusals
from auv_nav.earth.seawater import sound_speed_m_s
from auv_nav.vehicle.model import Vehicle

_UNDER_WAY_M_S = 0.1
_CTD_TIMEOUT_S = 600.0
UNKNOWN_SOUND_SPEED_SIGMA = 0.015  # as a fraction of the assumed one
# Likewise, of a DVL's own where nothing states it: it may well be 1475 m/s, and not 1500.
UNSTATED_SOUND_SPEED_SIGMA = 0.012
_PLAUSIBLE_SOUND_SPEED_M_S = (1300.0, 1700.0)


class VelocityScaling(Stage):
    inputs = ("screened/dvl", "screened/speed", "screened/ctd", "conditioned/depth")
    outputs = ("conditioned/velocity",)

    def __init__(self, vehicle: Vehicle) -> None:
        self.remount(vehicle)
        self._noise_m_s = vehicle.table("dvl speed", "noise_m_s")
        self._min_noise_m_s = vehicle.table("dvl", "min_noise_m_s")
        self._water_noise_m_s = vehicle.table("dvl", "water_noise_m_s")
        self._scale_sigma = vehicle.table("dvl speed", "scale_sigma")
        self._assumed_m_s = vehicle.table("dvl", "assumed_sound_speed_m_s")
        self._unstated = {
            s.index: s.name
            for s in vehicle.enabled("dvl")
            if "assumed_sound_speed_m_s" not in s.stated
        }
        self._guessed: dict[str, bool] = {}  # by name: if its last ping was rescaled blindly
        self._rescale = vehicle.table("dvl", "rescale") > 0
        self._m_s_per_rpm = vehicle.table("speed", "m_s_per_rpm")
        self._ctd, self._depth = Latest(CTD), Latest(DEPTH)
        self._under_way: dict[tuple[int, str], bool] = {}

    def remount(self, vehicle: Vehicle) -> None:
        scale = vehicle.table("dvl", "scale")
        self._body_from_sensor = body_from_sensor(vehicle, "dvl") * scale[:, None, None]

    def warnings(self) -> list[str]:
        return [
            f"nothing says which speed of sound {name} assumes, so it is taken for 1500 m/s, and "
            f"the track's length is uncertain by {100 * UNSTATED_SOUND_SPEED_SIGMA:g} % until "
            f"fixes show it. State {name}.assumed_sound_speed_m_s, or {name}.rescale: false if it "
            "measures the speed itself"
            for name, guessed in self._guessed.items()
            if guessed
        ]

    def _process(self, *blocks: Block) -> Batch:
        dvl, speed, ctd, depth = blocks
        ctd = self._ctd.at(ctd[finite(ctd["temperature_C"])], dvl["time_s"])
        depth = self._depth.at(depth, dvl["time_s"])
        if not len(dvl) and not len(speed):
            return {}
        sensor = dvl["sensor"]
        scale, scale_sigma = self._sound_speed_ratio(dvl, ctd, depth)
        reported_m_s = np.maximum(dvl["sigma_m_s"], self._min_noise_m_s[sensor])
        velocity = derived(
            VELOCITY,
            dvl,
            ground_sigma_m_s=np.where(finite(reported_m_s), reported_m_s, self._noise_m_s[sensor]),
            water_sigma_m_s=self._water_noise_m_s[sensor],
            scale_sigma=scale_sigma,
        )
        reasons = np.where(finite(dvl["ground_frd_m_s"]), Reason.USED, Reason.NO_LOCK)
        for field in ("water_frd_m_s", "ground_frd_m_s"):
            velocity[field] = in_body(self._body_from_sensor[sensor], dvl[field]) * scale[:, None]
            false_zero = self._false_zeros(dvl, field)
            velocity[field][false_zero] = np.nan
        reasons[false_zero] = Reason.SUDDEN_ZERO
        velocity = joined([velocity, self._through_water(speed)])
        some = finite(velocity["ground_frd_m_s"]) | finite(velocity["water_frd_m_s"])
        some |= finite(velocity["rpm"])  # whose factor an estimator may learn
        return {
            "conditioned/velocity": velocity[some],
            "verdicts": refusals(dvl, reasons, Quantity.GROUND_VELOCITY),
        }

    def _sound_speed_ratio(self, dvl: Block, ctd: Block, depth: Block) -> tuple[Array, Array]:
        """Grenon et al. (2001), eq. 7, and the scale error that remains."""
        sensor = dvl["sensor"]
        depth_m = np.nan_to_num(depth["depth_m"])
        true_m_s = sound_speed_m_s(ctd["temperature_C"], ctd["salinity_psu"], depth_m)
        low_m_s, high_m_s = _PLAUSIBLE_SOUND_SPEED_M_S
        stated = (dvl["sound_speed_m_s"] > low_m_s) & (dvl["sound_speed_m_s"] < high_m_s)
        assumed_m_s = np.where(stated, dvl["sound_speed_m_s"], self._assumed_m_s[sensor])
        rescale = self._rescale[sensor]
        unknown = rescale & (dvl["time_s"] - ctd["time_s"] > _CTD_TIMEOUT_S)
        sigma = unknown * UNKNOWN_SOUND_SPEED_SIGMA
        for index, name in self._unstated.items():
            if (own := sensor == index).any():
                guessed = own & rescale & ~stated & ~unknown
                sigma[guessed], self._guessed[name] = UNSTATED_SOUND_SPEED_SIGMA, guessed[own][-1]
        return (
            np.where(rescale & finite(true_m_s), true_m_s / assumed_m_s, 1.0),
            np.hypot(self._scale_sigma[sensor], sigma),
        )

    def _false_zeros(self, dvl: Block, field: str) -> Array:
        """Exact zeros that follow a ping made under way: a lost lock, not a stop."""
        false_zero = np.zeros(len(dvl), bool)
        speeds_m_s = np.linalg.norm(dvl[field], axis=1).tolist()
        for row, (sensor, speed_m_s) in enumerate(zip(dvl["sensor"], speeds_m_s, strict=True)):
            if speed_m_s > 0:
                self._under_way[sensor, field] = speed_m_s > _UNDER_WAY_M_S
            elif speed_m_s == 0:
                # Zeros from the first ping on are a stop for the ground, but no water track.
                false_zero[row] = self._under_way.get((sensor, field), field == "water_frd_m_s")
        return false_zero

    def _through_water(self, speed: Block) -> Block:
        sensor = speed["sensor"]
        from_rpm_m_s = speed["rpm"] * self._m_s_per_rpm[sensor]
        forward_m_s = np.where(finite(speed["speed_m_s"]), speed["speed_m_s"], from_rpm_m_s)
        return derived(
            VELOCITY,
            speed,
            water_frd_m_s=np.outer(forward_m_s, (1.0, 0.0, 0.0)),
            rpm=speed["rpm"],
            water_sigma_m_s=self._noise_m_s[sensor],
            scale_sigma=self._scale_sigma[sensor],
        )
