"""What the surface shows: a gauge with a wrong unit or zero, and a receiver that gives no fix."""

import math
from collections import Counter

from auv_nav.core.samples import Block, FixKind
from auv_nav.vehicle.model import Sensor, Vehicle

_ABOVE_WATER_M, _ABOVE_SAMPLES = -1.5, 5  # more than weather and waves explain
_NO_SKY_M, _AWASH_M, _NO_FIX_S = 5.0, 1.0, 10.0
_AIR_PA, _WEATHER = 101325.0, 0.15  # the share by which weather, height and draught change it
_UNITS_PA = {"mbar": 100, "tens of Pa": 10, "tenths of Pa": 0.1}


class SurfaceCheck:
    def __init__(self, vehicle: Vehicle) -> None:
        self._sensors, self._pa_per_m = vehicle.sensors, 9.81 * vehicle.water.density_kg_m3
        self._least_m: dict[int, float] = {}
        self._least_Pa: dict[int, float] = {}
        self._above: Counter[int] = Counter()
        self._satellite_fixes = 0
        self._receiver = ""
        self._fix_s = -math.inf
        self._under_s = -math.inf
        self._now_s = -math.inf

    def watch(self, depths: Block, pressures: Block, fixes: Block) -> None:
        for sensor in set(pressures["sensor"].tolist()):
            least_Pa = pressures["pressure_Pa"][pressures["sensor"] == sensor].min()
            self._least_Pa[sensor] = min(self._least_Pa.get(sensor, math.inf), least_Pa)
        if len(fixes):
            satellite = fixes[fixes["kind"] <= FixKind.RTK]
            self._satellite_fixes += len(satellite)
            for fix in satellite[-1:]:
                self._receiver, self._fix_s = self._sensors[fix["sensor"]].name, fix["time_s"]
        if len(depths):
            under_s = depths["time_s"][depths["depth_m"] > _AWASH_M]
            self._under_s, self._now_s = under_s.max(initial=self._under_s), depths["time_s"][-1]
        for sensor in set(depths["sensor"].tolist()):
            depths_m = depths["depth_m"][depths["sensor"] == sensor]
            self._least_m[sensor] = min(self._least_m.get(sensor, math.inf), depths_m.min())
            self._above[sensor] += int((depths_m < _ABOVE_WATER_M).sum())

    def warnings(self) -> list[str]:
        found = []
        if self._receiver and self._now_s - max(self._fix_s, self._under_s) > _NO_FIX_S:
            found.append(
                f"{self._receiver} gives no fix, though the vehicle is at the surface, so the "
                "position's error goes on growing. Check its antenna and its driver"
            )
        for index, least_m in self._least_m.items():
            sensor = self._sensors[index]
            if self._above[index] >= _ABOVE_SAMPLES:
                found.append(
                    f"{sensor.name} reads above the surface, so the track's depth is wrong: "
                    f"{self._cause(sensor, least_m)}"
                )
            elif least_m > _NO_SKY_M and self._satellite_fixes:
                found.append(
                    f"{sensor.name} has never read less than {_NO_SKY_M:g} m, so satellite fixes "
                    f"are refused: {self._cause(sensor, least_m)}"
                )
        return found

    def _cause(self, sensor: Sensor, least_m: float) -> str:
        reading_Pa = self._least_Pa.get(sensor.index, math.nan)
        if abs(least_m * self._pa_per_m / _AIR_PA - 1) < _WEATHER:
            remedy = f"; set {sensor.name}.surface_Pa" if sensor.kind == "pressure" else ""
            return f"its pressure looks absolute{remedy}"
        for unit, unit_Pa in _UNITS_PA.items():
            if abs(reading_Pa * unit_Pa / _AIR_PA - 1) < _WEATHER:
                return f"its pressure looks to be in {unit}, not Pa"
        if abs(reading_Pa) < _WEATHER * _AIR_PA:
            return f"its pressure is in kPa or bar, or else {sensor.name}.surface_Pa should be 0"
        return "check its unit and zero" + ("" if least_m < 0 else ", and the kind of the fixes")
