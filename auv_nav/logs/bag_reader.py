"""Reading a ROS 2 bag straight from its files, so that the result depends on nothing else."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader

from auv_nav.errors import InputError
from auv_nav.logs.bag_writer import SCENARIO_KEY, VERSION_KEY
from auv_nav.logs.log import FORMAT_VERSION, Log, Progress
from auv_nav.logs.ordering import in_time_order
from auv_nav.logs.publications import TRUTH_TOPIC
from auv_nav.logs.typestore import typestore
from auv_nav.messages import axes
from auv_nav.messages.sensors import DECODERS
from auv_nav.samples import NO_SENSOR, STREAMS, Array, Block, joined
from auv_nav.vehicle.checks import check_version
from auv_nav.vehicle.file import read_yaml
from auv_nav.vehicle.model import Vehicle
from auv_nav.vehicle.schema import TURNED

_OUR_OUTPUTS = re.compile(r"/(nav|conditioned|arbitrated)/")
_LATE_S = 0.5
_CHUNK = 20_000


@dataclass
class _Tap:
    """Collects one stream of one sensor from one topic."""

    stream: str
    sensor: int
    topic: str
    guessed: bool = False
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    chunks: list[Block] = field(default_factory=list)
    logged_s: list[float] = field(default_factory=list)
    frame_id: str = ""

    def add(self, type_name: str, message: Any, logged_s: float) -> None:
        values = DECODERS[self.stream][type_name](message)
        if values is not None:
            self.rows.append((axes.seconds(message.header.stamp), self.sensor, *values))
            self.logged_s.append(logged_s)
            self.frame_id = message.header.frame_id
            if len(self.rows) == _CHUNK:
                self.pack()

    def pack(self) -> None:
        self.chunks.append(np.array(self.rows, STREAMS[self.stream]))
        self.rows = []


def read_bag(path: Path, vehicle: Vehicle, progress: Progress) -> Log:
    custom = _custom_data(path)
    log = Log(vehicle, {}, scenario=custom.get(SCENARIO_KEY))
    try:
        with AnyReader([path], default_typestore=typestore()) as reader:
            taps = _taps({c.topic: c.msgtype for c in reader.connections}, log)
            _collect(reader, taps, progress)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # a damaged file fails in whichever layer meets the damage
        raise InputError(f"{path}: cannot be read as a bag: {error}") from error

    filled = [(tap, np.concatenate(tap.chunks), np.array(tap.logged_s)) for tap in taps]
    filled = [item for item in filled if len(item[1])]
    if VERSION_KEY not in custom:
        _mend_zero_stamps(filled, log.notes)
    blocks: dict[str, list[Block]] = defaultdict(list)
    for tap, block, logged_s in filled:
        if tap.guessed and tap.stream == "attitude" and not np.ptp(block["heading_rad"]):
            continue  # an IMU whose driver leaves the orientation at its default
        if tap.guessed:
            log.notes.append(f"{tap.topic} was read as {vehicle.sensors[tap.sensor].name}")
        if tap.stream in TURNED and (
            doubt := vehicle.sensors[tap.sensor].frame_problem(tap.frame_id)
        ):
            log.notes.append(f"{tap.topic}: {doubt}")
        if tap.stream == "fix":
            arrival_s = logged_s if VERSION_KEY in custom else _arrivals_s(block, logged_s, filled)
            late = arrival_s - block["time_s"] > 1e-6
            block["age_s"][late] = (arrival_s - block["time_s"])[late]
            block["time_s"][late] = arrival_s[late]
        blocks[tap.stream].append(block[in_time_order(block, tap.topic, log.notes)])
    log.notes = list(dict.fromkeys(log.notes))  # one topic may feed two sensors
    log.truth = joined(blocks.pop("truth", [log.truth]))
    log.streams = {stream: joined(parts) for stream, parts in blocks.items()}
    return log


def _custom_data(path: Path) -> dict[str, str]:
    metadata = (path if path.is_dir() else path.parent) / "metadata.yaml"
    if not metadata.is_file():
        return {}
    information = read_yaml(metadata).get("rosbag2_bagfile_information")
    custom = information.get("custom_data") if isinstance(information, dict) else None
    if not isinstance(custom, dict):
        return {}
    try:
        check_version(custom.get(VERSION_KEY, 1), FORMAT_VERSION)
    except InputError as error:
        raise InputError(f"{metadata}: {error}") from None
    return custom


def _taps(types: dict[str, str], log: Log) -> list[_Tap]:
    """Each sensor's topic, in any namespace; failing that, the only other one of its type."""
    taps = [_Tap("truth", NO_SENSOR, topic) for topic in _named(TRUTH_TOPIC, types)[:1]]
    taps = [tap for tap in taps if types[tap.topic] in DECODERS["truth"]]
    unfound = []
    for sensor in log.vehicle.enabled():
        for stream, wanted in sensor.topics().items():
            topics = _named(wanted, types)
            if len(topics) > 1:
                raise InputError(f"set {sensor.name}.topic to one of {', '.join(topics)}")
            if topics and types[topics[0]] not in DECODERS[stream]:
                raise InputError(
                    f"{topics[0]} holds {types[topics[0]]}, "
                    f"but {sensor.name} reads {' or '.join(DECODERS[stream])}"
                )
            if topics:
                taps.append(_Tap(stream, sensor.index, topics[0]))
            elif stream == sensor.kind and sensor.settings.topic:
                raise InputError(f"{sensor.name}.topic '{wanted}' is not among {', '.join(types)}")
            elif stream == sensor.name:
                unfound.append(sensor)

    disabled = [s for s in log.vehicle.sensors if not s.settings.enabled]
    taken = {tap.topic for tap in taps}
    taken |= {t for s in disabled for wanted in s.topics().values() for t in _named(wanted, types)}
    for sensor in unfound:
        topics = [
            topic
            for topic, type_name in types.items()
            if type_name in DECODERS[sensor.kind]
            and not (topic in taken or "/sensors/" in topic or _OUR_OUTPUTS.search(topic))
        ]
        if sensor.kind == "pressure" and topics:  # as often the hull's as the sea's
            log.notes.append(f"set pressure.topic if {' or '.join(topics)} is the sea's pressure")
        elif len(topics) == 1:
            taps.append(_Tap(sensor.kind, sensor.index, topics[0], guessed=True))
        elif topics:
            log.notes.append(f"set {sensor.name}.topic to read one of {', '.join(topics)}")
    return taps


def _named(wanted: str, types: dict[str, str]) -> list[str]:
    absolute = "/" + wanted.lstrip("/")
    if absolute in types or wanted.startswith("/"):
        return [absolute] if absolute in types else []
    return [topic for topic in types if f"/{topic}".endswith(absolute)]


def _collect(reader: AnyReader, taps: list[_Tap], progress: Progress) -> None:
    by_topic = defaultdict(list)
    for tap in taps:
        by_topic[tap.topic].append(tap)
    connections = [c for c in reader.connections if c.topic in by_topic]
    total = max(sum(c.msgcount for c in connections), 1)
    stream = reader.messages(connections) if connections else ()
    for count, (connection, logged_ns, data) in enumerate(stream):
        message = reader.deserialize(data, connection.msgtype)
        logged_s = logged_ns // 10**9 + logged_ns % 10**9 * 1e-9
        for tap in by_topic[connection.topic]:
            tap.add(connection.msgtype, message, logged_s)
        if count % 4096 == 0:
            progress(count / total)
    for tap in taps:
        tap.pack()


def _mend_zero_stamps(filled: list[tuple[_Tap, Block, Array]], notes: list[str]) -> None:
    """With the time of logging, moved onto the clock that the other stamps are on."""
    offsets_s = [(block["time_s"] - logged_s)[block["time_s"] > 0] for _, block, logged_s in filled]
    known_s = np.concatenate([[], *offsets_s])
    offset_s = np.median(known_s) if len(known_s) else 0.0
    for tap, block, logged_s in filled:
        zero = block["time_s"] <= 0
        if zero.any():
            block["time_s"][zero] = logged_s[zero] + offset_s
            notes.append(f"{tap.topic}: {zero.sum()} stamps are zero; their time in the bag serves")


def _arrivals_s(fix: Block, logged_s: Array, filled: list[tuple[_Tap, Block, Array]]) -> Array:
    """When each fix arrived, on the clock of the stamps: the recorder's may be another."""
    others = [item for item in filled if item[0].stream not in ("fix", "truth")]
    if not others:
        return fix["time_s"]
    _, busiest, busiest_logged_s = max(others, key=lambda item: len(item[1]))
    arrival_s = np.interp(logged_s, busiest_logged_s, busiest["time_s"], left=-np.inf)
    return np.where(arrival_s - fix["time_s"] > _LATE_S, arrival_s, fix["time_s"])
