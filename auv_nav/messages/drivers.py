"""What a driver publishes of one sensor: the messages that the nodes read, with covariances."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from auv_nav.conditioning.fixes import FixWeighting
from auv_nav.core.samples import Block, Row
from auv_nav.messages import axes, sensors
from auv_nav.messages.axes import Fields
from auv_nav.messages.variances import UNMEASURED_VARIANCE, diagonal
from auv_nav.vehicle.model import Sensor, Vehicle

_TWIST, _COURSE = "geometry_msgs/msg/TwistWithCovarianceStamped", "geometry_msgs/msg/TwistStamped"
_COVARIANCE_APPROXIMATED = 1


class Topic(NamedTuple):
    name: str
    type: str


class SensorMessages:
    """The noise is the instrument's word, or else the vehicle file's."""

    def __init__(self, vehicle: Vehicle, sensor: Sensor, frame: str, map_frame: str) -> None:
        self._settings, self._frame, self._map_frame = sensor.settings, frame, map_frame
        self._weighting = FixWeighting(vehicle)
        self._imu_s, self._imu_step_s = math.nan, 0.01
        self.topics = {
            stream: Topic(name, sensors.written_type(stream))
            for stream, name in sensor.topics().items()
        }
        own = self.topics[sensor.kind].name
        if sensor.kind == "dvl":
            self.topics["twist"] = Topic(f"{own}/twist", _TWIST)
        if sensor.kind == "fix" and self.topics["course"].name != f"{own}/velocity":
            self.topics["velocity"] = Topic(f"{own}/velocity", _COURSE)

    def of(self, stream: str, block: Block) -> Iterator[tuple[Topic, Fields]]:
        if stream == "course":
            for row in block:
                yield from self._course(row.copy())
            return
        block, approximated = block.copy(), np.zeros(len(block), bool)
        if stream == "fix":
            approximated = ~(block["sigma_m"] > 0)
            weighted = self._weighting.process({"screened/fix": block})["conditioned/fix"]
            block["sigma_m"][approximated] = weighted["sigma_m"][approximated]
        for row, by_hdop in zip(block, approximated, strict=True):
            self._fill_noise(stream, row)
            fields = sensors.encode(stream, row, self._frame)
            self._add_covariances(stream, row, fields)
            if by_hdop:
                fields["position_covariance_type"] = _COVARIANCE_APPROXIMATED
            yield self.topics[stream], fields
            if stream == "dvl" and fields["ground_valid"]:  # a twist cannot say that it is not
                yield self.topics["twist"], self._twist(row)

    def _fill_noise(self, stream: str, row: Row) -> None:
        if stream == "dvl" and not row["sigma_m_s"] > 0:
            row["sigma_m_s"] = self._settings.noise_m_s
        elif stream == "depth" and not row["sigma_m"] > 0:
            row["sigma_m"] = self._settings.noise_m
        elif stream == "attitude":
            row["heading_noise_rad"] = math.radians(self._settings.noise_deg)

    def _add_covariances(self, stream: str, row: Row, fields: Fields) -> None:
        settings = self._settings
        if stream == "imu":
            if 0 < row["time_s"] - self._imu_s < 1:
                self._imu_step_s += 0.1 * (row["time_s"] - self._imu_s - self._imu_step_s)
            self._imu_s = row["time_s"]
            walk_rad_rt_s = math.radians(settings.gyro_walk_deg_rt_h) / 60
            fields["angular_velocity_covariance"] = _on_each_axis(
                walk_rad_rt_s**2 / self._imu_step_s
            )
            if not np.isnan(row["accel_frd_m_s2"]).all():
                fields["linear_acceleration_covariance"] = _on_each_axis(
                    settings.accel_noise_m_s2**2
                )
        elif stream == "attitude" and not fields["orientation_covariance"][0]:
            fields["orientation_covariance"][0:5:4] = [
                math.radians(settings.tilt_sigma_deg) ** 2
            ] * 2
        elif stream == "mag":
            fields["magnetic_field_covariance"] = _on_each_axis((1e-6 * settings.noise_uT) ** 2)
        elif stream == "pressure":
            fields["variance"] = (1e4 * settings.noise_m) ** 2
        elif stream == "fix":
            fields["position_covariance"][8] = UNMEASURED_VARIANCE

    def _twist(self, row: Row) -> Fields:
        variances = [min(row["sigma_m_s"], 1e3) ** 2] * 3 + [UNMEASURED_VARIANCE] * 3
        twist = {"linear": axes.flu(row["ground_frd_m_s"])}
        return {
            "header": axes.header(row["time_s"], self._frame),
            "twist": {"twist": twist, "covariance": diagonal(*variances)},
        }

    def _course(self, row: Row) -> Iterator[tuple[Topic, Fields]]:
        row["sigma_m_s"] = self._settings.velocity_noise_m_s
        fields = sensors.encode("course", row, self._map_frame)
        yield self.topics["course"], fields
        if "velocity" in self.topics:
            yield self.topics["velocity"], fields | {"twist": fields["twist"]["twist"]}


def is_ours_to_place(sensor: Sensor) -> bool:
    """A frame that is named but not placed is a URDF's, whose transform zeros would overwrite."""
    return not sensor.settings.frame or bool(sensor.stated & {"position_m", "mounting_deg"})


def placement(sensor: Sensor, base_frame: str, frame: str) -> Fields:
    """Where the sensor sits on the vehicle, as a transform."""
    roll_rad, pitch_rad, yaw_rad = np.radians(getattr(sensor.settings, "mounting_deg", (0, 0, 0)))
    transform = {
        "translation": axes.flu(getattr(sensor.settings, "position_m", (0, 0, 0))),
        "rotation": axes.quaternion(roll_rad, pitch_rad, math.pi / 2 + yaw_rad),  # x is not east
    }
    return {"header": axes.header(0, base_frame), "child_frame_id": frame, "transform": transform}


def _on_each_axis(variance: float) -> list[float]:
    return diagonal(variance, variance, variance)
