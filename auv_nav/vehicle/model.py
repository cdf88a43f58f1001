"""A vehicle: its sensors and settings, already checked."""

from collections.abc import Callable, Iterator
from dataclasses import Field, dataclass, fields
from typing import Any

import numpy as np

from auv_nav.samples import Array
from auv_nav.vehicle import schema


@dataclass(frozen=True)
class Sensor:
    index: int  # what its samples carry as `sensor`
    name: str  # of its section, and of its file in a mission folder
    kind: str
    settings: Any
    listed: bool  # named by the user, and so expected to be there

    def topics(self) -> dict[str, str]:
        """By stream."""
        topic = self.settings.topic or f"sensors/{self.name}"
        if self.kind != "imu":
            return {self.kind: topic}
        temperature = self.settings.temperature_topic or f"{topic}/temperature"
        return {"imu_temperature": temperature, "imu": topic}


@dataclass(frozen=True)
class Vehicle:
    sensors: tuple[Sensor, ...]
    origin: schema.Origin
    water: schema.Water
    tilt: schema.Tilt
    compass: schema.Compass
    motion: schema.Motion
    ekf: schema.Ekf
    hpe: schema.Hpe
    output: schema.Output
    ros: schema.Ros

    def sensor(self, name: str) -> Sensor:
        return {sensor.name: sensor for sensor in self.sensors}[name]

    def enabled(self, *kinds: str) -> list[Sensor]:
        """The sensors in use: of these kinds, or of all."""
        return [s for s in self.sensors if s.settings.enabled and (not kinds or s.kind in kinds)]

    def table(self, kinds: str, value: str | Callable[[Any], Any]) -> Array:
        """A setting, or a function of the settings, by sensor index; zero for other kinds."""
        found = {
            s.index: getattr(s.settings, value) if isinstance(value, str) else value(s.settings)
            for s in self.sensors
            if s.kind in kinds.split()
        }
        rows = np.array(list(found.values()), dtype=float)  # an unset value becomes NaN
        table = np.zeros((len(self.sensors), *rows.shape[1:]))
        table[list(found)] = rows
        return table

    def settings(self) -> Iterator[tuple[str, Any, Field]]:
        """Every setting in force: dotted key, value (None if unset) and declaration."""
        sections = {sensor.name: sensor.settings for sensor in self.sensors}
        sections |= {name: getattr(self, name) for name in schema.OTHER_SECTIONS}
        for name, section in sections.items():
            for declared in fields(section):
                yield f"{name}.{declared.name}", getattr(section, declared.name), declared
