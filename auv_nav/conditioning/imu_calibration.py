"""The IMU's scale, offset, drift with temperature, and mounting."""

import math

import numpy as np

from auv_nav.conditioning.mounting import body_from_sensor, in_body
from auv_nav.core.samples import IMU, TEMPERATURE, Array, Batch, Block, derived
from auv_nav.core.stage import Latest, Stage
from auv_nav.core.units import RAD_S_PER_DEG_H
from auv_nav.vehicle.model import Vehicle


class ImuCalibration(Stage):
    inputs = ("screened/imu", "screened/imu_temperature")
    outputs = ("calibrated/imu",)

    def __init__(self, vehicle: Vehicle) -> None:
        self.remount(vehicle)
        self._scale = vehicle.table("imu", "gyro_scale")
        self._offset_rad_s = vehicle.table("imu", "gyro_offset_rad_s")
        self._drifting = [
            (imu, Latest(TEMPERATURE))
            for imu in vehicle.enabled("imu")
            if imu.settings.drift_temperature_C
        ]
        self._lacks_temperature: dict[str, bool] = {}

    def remount(self, vehicle: Vehicle) -> None:
        self._body_from_sensor = body_from_sensor(vehicle, "imu")

    def _process(self, *blocks: Block) -> Batch:
        imu, temperature = blocks
        sensor = imu["sensor"]
        gyro_rad_s = self._scale[sensor] * imu["gyro_frd_rad_s"] + self._offset_rad_s[sensor]
        self._remove_drift(gyro_rad_s, imu, temperature)
        matrices = self._body_from_sensor[sensor]
        gyro_rad_s = in_body(matrices, gyro_rad_s)
        accel_m_s2 = in_body(matrices, imu["accel_frd_m_s2"])
        return {
            "calibrated/imu": derived(
                IMU, imu, gyro_frd_rad_s=gyro_rad_s, accel_frd_m_s2=accel_m_s2
            )
        }

    def warnings(self) -> list[str]:
        return [
            f"{name} gives no temperature, so its drift table is not applied, and the "
            "heading may drift as it warms up. Record or publish its temperature"
            for name, lacks in self._lacks_temperature.items()
            if lacks
        ]

    def _remove_drift(self, gyro_rad_s: Array, imu: Block, temperature: Block) -> None:
        for sensor, latest in self._drifting:
            rows = imu["sensor"] == sensor.index
            own = temperature[temperature["sensor"] == sensor.index]
            now_C = latest.at(own, imu["time_s"][rows])["temperature_C"]
            if len(now_C):
                self._lacks_temperature[sensor.name] = math.isnan(now_C[-1])
            for axis, letter in enumerate("xyz"):
                if table := getattr(sensor.settings, f"drift_{letter}_deg_h"):
                    drift_deg_h = np.interp(now_C, sensor.settings.drift_temperature_C, table)
                    gyro_rad_s[rows, axis] -= np.nan_to_num(drift_deg_h) * RAD_S_PER_DEG_H
