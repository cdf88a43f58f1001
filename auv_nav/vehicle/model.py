"""A vehicle: its sensors and settings, already checked."""

from collections.abc import Callable, Iterator
from dataclasses import Field, dataclass, fields, replace
from typing import Any

import numpy as np

from auv_nav.core.samples import Array
from auv_nav.vehicle import schema
from auv_nav.vehicle.tables import TableMap


def topic_setting(stream: str) -> str:
    """The key that names a sensor's topic for this stream."""
    return {"course": "velocity_topic", "imu_temperature": "temperature_topic"}.get(stream, "topic")


@dataclass(frozen=True)
class Sensor:
    index: int  # what its samples carry as `sensor`
    name: str  # of its section, and of its file in a mission folder
    kind: str
    settings: Any
    listed: bool  # named by the user, and so expected to be there
    stated: frozenset[str]  # the settings that the user gave, in lower case

    def frame_problem(self, frame_id: str) -> str | None:
        """What is in doubt about vectors that come in this frame."""
        frame, stated = frame_id.strip("/"), self.settings.frame
        if stated and frame != stated.strip("/"):
            return (
                f"its frame is '{frame_id}', but {self.name}.frame is '{stated}', whose mounting "
                "is used. If that is the wrong frame, correct the setting"
            )
        known = (
            stated
            or "mounting_deg" in self.stated
            or frame.rpartition("/")[2] in (self.name, "base_link")
            # A pose with no child frame names the world's, and is of the body.
            or (self.kind == "odometry" and frame.endswith(("map", "odom", "world")))
        )
        if known:
            return None
        return (
            f"its frame is {f'the unknown {frame_id!r}' if frame else 'empty'}, so {self.name} is "
            f"taken to be in line with the vehicle. Set {self.name}.mounting_deg, to [0, 0, 0] if "
            "that is right"
        )

    def topics(self) -> dict[str, str]:
        """By stream."""
        topic = self.settings.topic or f"sensors/{self.name}"
        if self.kind == "fix":
            return {"fix": topic, "course": self.settings.velocity_topic or f"{topic}/twist"}
        if self.kind != "imu":
            return {self.kind: topic}
        temperature = self.settings.temperature_topic or f"{topic}/temperature"
        return {"imu_temperature": temperature, "imu": topic}


@dataclass(frozen=True)
class Driver:
    name: str  # of its section, and of its node
    settings: Any  # as its protocol declares them
    sections_fed: dict[str, str]  # by kind of sensor


@dataclass(frozen=True)
class Vehicle:
    sensors: tuple[Sensor, ...]
    drivers: tuple[Driver, ...]
    tables: tuple[TableMap, ...]
    origin: schema.Origin
    water: schema.Water
    tilt: schema.Tilt
    compass: schema.Compass
    motion: schema.Motion
    fusion: schema.Fusion
    ekf: schema.Ekf
    hpe: schema.Hpe
    kinematic: schema.Kinematic
    identifier: schema.Identifier
    glider: schema.Glider
    output: schema.Output
    ros: schema.Ros
    autopilot: schema.Autopilot
    named_glider: bool = False  # it has that section, though every value may be the default

    def sensor(self, name: str) -> Sensor:
        return {sensor.name: sensor for sensor in self.sensors}[name]

    def changed(self, name: str, **settings: Any) -> "Vehicle":
        """With other settings for one sensor, unchecked."""
        old = self.sensor(name)
        stated = old.stated | {key.lower() for key in settings}
        new = replace(old, settings=replace(old.settings, **settings), stated=stated)
        return replace(self, sensors=tuple(new if s is old else s for s in self.sensors))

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

    def are(self, kinds: str) -> Array:
        """By sensor index, whether it is of these kinds."""
        return np.array([sensor.kind in kinds.split() for sensor in self.sensors])

    def settings(self) -> Iterator[tuple[str, Any, Field]]:
        """Every setting in force: dotted key, value (None if unset) and declaration."""
        parts: list[Sensor | Driver] = [*self.sensors, *self.drivers]
        sections = {part.name: part.settings for part in parts}
        sections |= {name: getattr(self, name) for name in schema.OTHER_SECTIONS}
        for name, section in sections.items():
            for declared in fields(section):
                yield f"{name}.{declared.name}", getattr(section, declared.name), declared
