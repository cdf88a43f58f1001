"""Reading a bag straight from its files, so that the result depends on nothing else."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from auv_nav.core.samples import MAY_BE_LATE, NO_SENSOR, Array, Block
from auv_nav.core.wording import counted
from auv_nav.errors import InputError, with_notes
from auv_nav.logs.collector import fill_streams
from auv_nav.logs.formats.bag import files, metadata
from auv_nav.logs.formats.bag.storage import Topic
from auv_nav.logs.formats.bag.topic_buffer import TopicBuffer
from auv_nav.logs.formats.bag.topics import Choice, choose_topics, named
from auv_nav.logs.formats.bag.writer import HISTORY_KEY, SCENARIO_KEY, VERSION_KEY
from auv_nav.logs.log import Log, Progress
from auv_nav.logs.notes import left_out, take_history
from auv_nav.messages import mountings
from auv_nav.messages.dvls import LOOK_ALONG_Z
from auv_nav.messages.sensors import AGED_BY_STAMP, STAMPLESS
from auv_nav.storage import spool
from auv_nav.vehicle.model import Sensor, Vehicle
from auv_nav.vehicle.schema import TURNED

_LATE_S = 0.5


def read_bag(path: Path, paths: list[Path], vehicle: Vehicle, progress: Progress) -> Log:
    """`paths` are the files that hold its messages."""
    log = Log(vehicle, {})
    custom = metadata.custom_data(path, paths, log.notes)
    log.scenario, ours = custom.get(SCENARIO_KEY), VERSION_KEY in custom
    take_history(log, custom.get(HISTORY_KEY))
    buffers = _buffer_topics(paths, log, progress)
    types = {name: buffer.type for name, buffer in buffers.items()}
    log.topics = {name: (buffer.type, buffer.count) for name, buffer in buffers.items()}
    try:
        chosen = choose_topics(types, vehicle, log.notes)
    except InputError as error:
        raise InputError(with_notes(f"{path}: {error}", log.notes)) from None
    chosen = [choice for choice in chosen if choice.stream in buffers[choice.topic].spools]
    clocks = _Clocks(
        [buffers[c.topic] for c in chosen if c.stream not in (*MAY_BE_LATE, "truth")], ours
    )
    transforms = [link for buffer in buffers.values() for link in buffer.transforms]
    wanted = transforms if vehicle.ros.mountings_from_tf else []
    poses = mountings.poses_in_body(wanted, vehicle.ros.base_frame)
    sources: list[tuple[str, str, Block, list[int]]] = []
    for choice in chosen:
        buffer = buffers[choice.topic]
        block = _samples(choice, buffer, clocks, log.notes)
        if buffer.unreadable:
            lost = left_out(
                buffer.unreadable, "message", f"that cannot be decoded as {buffer.type}"
            )
            log.notes.append(f"{buffer.name}: {lost}")
        if len(block):
            sources.append(
                ("onboard" if choice.is_onboard else choice.stream, buffer.name, block, [])
            )
        if len(block) and choice.sensor and choice.stream == choice.sensor.kind:
            _describe(choice.sensor, choice.guessed, buffer, poses, log)
    fill_streams(log, sources)
    return log


def _buffer_topics(paths: list[Path], log: Log, progress: Progress) -> dict[str, TopicBuffer]:
    wanted = [topic for sensor in log.vehicle.sensors for topic in sensor.topics().values()]
    buffers: dict[str, TopicBuffer] = {}
    by_topic: dict[Topic, TopicBuffer] = {}
    gauges: list[Callable[[], float]] = []
    for done, path in enumerate(paths):
        for topic, logged_ns, data in files.scan(path, log.notes, gauges.append):
            if (buffer := by_topic.get(topic)) is None:
                name = "/" + topic.name.lstrip("/")
                if name not in buffers:
                    buffers[name] = TopicBuffer(
                        topic, any(named(each, {name: ""}) for each in wanted)
                    )
                buffer = by_topic[topic] = buffers[name]
            if buffer.add(logged_ns, data):
                progress((done + gauges[-1]()) / len(paths))
    for buffer in buffers.values():
        buffer.decode()
    return buffers


class _Clocks:
    """The recorder's clock may be another than that of the stamps, unless the bag is ours."""

    def __init__(self, buffers: list[TopicBuffer], ours: bool) -> None:
        self.ours = ours
        pairs_s = max(
            (np.vstack(buffer.clocks_s) for buffer in buffers), key=len, default=np.empty((0, 2))
        )
        self._logged_s, stamps_s = pairs_s[np.argsort(pairs_s[:, 0])].T
        self._ahead_s = stamps_s - self._logged_s
        self.offset_s = float(np.median(self._ahead_s)) if len(stamps_s) and not ours else 0.0

    def ages_s(self, stamps_s: Array, delays_s: Array) -> Array:
        """Of late samples, from the time between their stamps and their logging."""
        if self.ours or not len(self._logged_s):
            return np.where(self.ours & (delays_s > 1e-6), delays_s, 0.0)
        ages_s = delays_s + np.interp(stamps_s + delays_s, self._logged_s, self._ahead_s, -np.inf)
        return np.where((ages_s > _LATE_S) & (delays_s != 0), ages_s, 0.0)


def _samples(choice: Choice, buffer: TopicBuffer, clocks: _Clocks, notes: list[str]) -> Block:
    unstamped = 0

    def mended(block: Block) -> Block:
        nonlocal unstamped
        zero = block["time_s"] <= 0
        block["time_s"][zero] = np.abs(block["time_s"][zero]) + clocks.offset_s
        unstamped += zero.sum()
        if choice.stream in AGED_BY_STAMP:
            block["age_s"] = clocks.ages_s(block["time_s"], block["age_s"])
            block["time_s"] += block["age_s"]
        block["sensor"] = choice.sensor.index if choice.sensor else NO_SENSOR
        return block

    block = spool.changed(buffer.spools[choice.stream].block(), mended)
    if choice.guessed and choice.stream in ("attitude", "depth") and len(block) > 1:
        values = spool.column(block, "depth_m" if choice.stream == "depth" else "heading_rad")
        if (values == values[0]).all() and (choice.stream == "attitude" or not values[0]):
            return block[:0]  # its driver leaves that part at its default
    if unstamped and not clocks.ours and buffer.type != STAMPLESS:
        notes.append(
            f"{buffer.name}: {counted(unstamped, 'stamp is', 'stamps are')} zero, so the time of "
            "recording is used, which is a little late. Let its driver fill in header.stamp"
        )
    return block


def _describe(
    sensor: Sensor, guessed: bool, buffer: TopicBuffer, poses: dict[str, Array], log: Log
) -> None:
    log.found[f"{sensor.name}.topic"] = buffer.name
    if guessed:
        log.remark(f"{buffer.name} was read as {sensor.name}; {sensor.name}.topic names another")
    frame = (sensor.settings.frame or buffer.frame).strip("/")
    if frame in poses:
        terms = sensor, poses[frame], buffer.type in LOOK_ALONG_Z
        found = mountings.placement(*terms)
        log.vehicle = log.vehicle.changed(sensor.name, **found)
        log.found |= {f"{sensor.name}.{key}": value for key, value in found.items()}
        if told := mountings.in_words(sensor.name, found):
            log.remark(told)
        log.notes += mountings.disagreements(*terms)
    if sensor.kind in TURNED and (
        problem := log.vehicle.sensor(sensor.name).frame_problem(buffer.frame)
    ):
        log.notes.append(f"{buffer.name}: {problem}")
