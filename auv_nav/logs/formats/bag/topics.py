"""Which topic of a bag feeds which sensor."""

import re
from typing import NamedTuple

from auv_nav.errors import InputError, listed
from auv_nav.logs.formats.bag.writer import ONBOARD_TOPIC
from auv_nav.logs.publications import TRUTH_TOPIC
from auv_nav.messages.sensors import DECODERS
from auv_nav.vehicle.model import Sensor, Vehicle, topic_setting
from auv_nav.vehicle.schema import ON_REQUEST

# These carry all manner of things, so they are the last choice, and never give an attitude.
_GENERAL = re.compile(r"(geometry|nav)_msgs/")
_NEVER = re.compile(
    r"(?i)/sensors/|cmd|command|desired|setpoint|target|goal|truth|filtered|dead_reck"
    r"|initialpose|set_pose"
    r"|leak|hull|internal|enclosure|baro|(?<![a-z])air(?![a-z])"
)
_NOT_OF = {"dvl": "(?i)gps|gnss|fix", "depth": "(?i)gps|gnss|fix|dvl"}
_LIKELY = {"dvl": "(?i)dvl|doppler", "depth": "(?i)depth|press", "pressure": "(?i)water|depth|ext"}


class Choice(NamedTuple):
    stream: str
    sensor: Sensor | None  # None for the truth
    topic: str
    guessed: bool = False
    is_onboard: bool = False  # the vehicle's own track, which has the messages of the truth


def choose_topics(types: dict[str, str], vehicle: Vehicle, notes: list[str]) -> list[Choice]:
    """Each sensor's topic, in any namespace; or else the only likely one of a fitting type."""
    chosen, unfound = list[Choice](), []
    for wanted in (TRUTH_TOPIC, ONBOARD_TOPIC):
        tracks = [topic for topic in named(wanted, types) if types[topic] in DECODERS["truth"]]
        chosen += [Choice("truth", None, t, is_onboard=wanted == ONBOARD_TOPIC) for t in tracks[:1]]
    for sensor in vehicle.enabled():
        for stream, wanted in sensor.topics().items():
            topics, key = named(wanted, types), f"{sensor.name}.{topic_setting(stream)}"
            if len(topics) > 1:
                raise InputError(
                    f"several topics fit '{wanted}': in the vehicle file, set {key} to one of "
                    f"{', '.join(topics)}"
                )
            if topics and types[topics[0]] not in DECODERS[stream]:
                raise InputError(
                    f"{topics[0]} holds {types[topics[0]]}, "
                    f"but {sensor.name} reads {' or '.join(DECODERS[stream])}. "
                    f"{_choice(key, stream, types)}"
                )
            if topics:
                chosen.append(Choice(stream, sensor, topics[0]))
            elif stream == sensor.kind and sensor.settings.topic:
                raise InputError(
                    f"{key} '{wanted}' is not in the bag. {_choice(key, stream, types)}"
                )
            elif stream == "course" and sensor.settings.velocity_topic:
                notes.append(
                    f"{key} '{wanted}' is not in the bag, so the receiver's velocity is not used"
                )
            elif sensor.kind in ON_REQUEST:  # a guess might feed the vehicle its own estimate
                notes.append(
                    f"{sensor.name} is not used, as the bag has no '{wanted}'. "
                    f"{_choice(key, stream, types)}"
                )
            elif stream == sensor.name:
                unfound.append(sensor)

    disabled = [s for s in vehicle.sensors if not s.settings.enabled]
    barred = {
        (s.kind, topic) for s in disabled for t in s.topics().values() for topic in named(t, types)
    }
    barred |= {(choice.stream, choice.topic) for choice in chosen}
    barred |= {("dvl", choice.topic) for choice in chosen if choice.stream == "course"}
    for sensor in unfound:
        # A pressure is as often the hull's as the sea's, so it serves only for want of a depth.
        if sensor.kind == "pressure" and any(c.stream in ("depth", "ctd") for c in chosen):
            continue
        free = {topic: kind for topic, kind in types.items() if (sensor.kind, topic) not in barred}
        topics = _candidates(sensor.kind, free)
        if len(topics) == 1:
            chosen.append(Choice(sensor.kind, sensor, topics[0], guessed=True))
        elif topics:
            notes.append(
                f"{sensor.name} is not used, as several topics fit it: in the vehicle file, set "
                f"{sensor.name}.topic to read one of {', '.join(topics)}"
            )
    return chosen


def _choice(key: str, stream: str, types: dict[str, str]) -> str:
    if fitting := [topic for topic, kind in types.items() if kind in DECODERS[stream]]:
        return (
            f"In the vehicle file, set {key} to a topic of a type that fits: "
            f"{listed(fitting, joint='or')}"
        )
    sensor = key.partition(".")[0]
    return f"None of its topics has a type that fits: to go without, set `{sensor}.enabled: false`"


def named(wanted: str, types: dict[str, str]) -> list[str]:
    absolute = "/" + wanted.lstrip("/")
    if absolute in types or wanted.startswith("/"):
        return [absolute] if absolute in types else []
    return [topic for topic in types if topic.endswith(absolute)]


def _candidates(kind: str, types: dict[str, str]) -> list[str]:
    ranks = {}
    for topic, type_name in sorted(types.items()):
        general = bool(_GENERAL.match(type_name))
        if type_name not in DECODERS[kind] or _NEVER.search(topic):
            continue
        if not general or (kind in _NOT_OF and not re.search(_NOT_OF[kind], topic)):
            unlikely = not re.search(_LIKELY.get(kind, ""), topic)
            ranks[topic] = general, "Water" in type_name, unlikely, "Odometry" in type_name
    return [topic for topic, rank in ranks.items() if rank == min(ranks.values())]
