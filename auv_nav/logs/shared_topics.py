"""Sensors that share a topic, when their samples are written as messages again.

One Odometry may have given a velocity and a depth. We write those as two types, and a topic holds
one, so such sensors each go back to the topic that they have by default.
"""

from collections import defaultdict
from dataclasses import replace

from auv_nav.messages.sensors import written_type
from auv_nav.vehicle.model import Sensor, Vehicle, topic_setting


def topics_apart(vehicle: Vehicle) -> dict[str, str]:
    """The settings that give no topic two types. As a rule there are none."""
    readers = defaultdict(list)
    for sensor in vehicle.enabled():
        for stream, topic in sensor.topics().items():
            readers[topic.lstrip("/")].append((sensor, stream))
    return {
        f"{sensor.name}.{topic_setting(stream)}": _own_topic(sensor, stream)
        for sharing in readers.values()
        if len({written_type(stream) for _, stream in sharing}) > 1
        for sensor, stream in sharing
    }


def with_topics_apart(vehicle: Vehicle) -> Vehicle:
    sensors = {sensor.name: sensor for sensor in vehicle.sensors}
    for setting, topic in topics_apart(vehicle).items():
        name, key = setting.split(".")
        settings = replace(sensors[name].settings, **{key: topic})
        sensors[name] = replace(sensors[name], settings=settings)
    return replace(vehicle, sensors=tuple(sensors.values()))


def _own_topic(sensor: Sensor, stream: str) -> str:
    return f"sensors/{sensor.name}" + ("" if stream == sensor.kind else f"/{stream}")
