"""Blueye's messages as columns, decoded by the schemas in the file."""

import io
import struct
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.records import Channel, Schema

from auv_nav.errors import InputError
from auv_nav.logs.formats.binary import Damage, contents
from auv_nav.logs.formats.blueye import container
from auv_nav.logs.formats.messages import Messages
from auv_nav.logs.log import Progress
from auv_nav.logs.notes import left_out
from auv_nav.logs.stamps import LATEST_DATE_S

IMUS = ("CalibratedImuHpTel", "ImuHpTel", "Imu2Tel", "CalibratedImuTel", "Imu1Tel")
SENSORS = "navigation sensors"  # the list inside a PositionEstimateTel
_PREFIX = "blueye.protocol."
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")
_Row = tuple[float, ...]


def _xyz(vector: Any) -> _Row:
    return vector.x, vector.y, vector.z


def _imu(message: Any) -> _Row:
    imu = message.imu
    return *_xyz(imu.gyroscope), *_xyz(imu.accelerometer), *_xyz(imu.magnetometer)


def _dvl(message: Any) -> _Row:
    dvl = message.dvl_velocity
    beams = getattr(dvl, "transducers", ())
    ranges_m = [beam.distance for beam in beams if beam.beam_valid]
    return (
        *_xyz(dvl.velocity),
        *(getattr(dvl, name, 0) for name in ("sensor_id", "status", "delta_time", "fom")),
        getattr(dvl, "is_water_tracking", False),
        len(ranges_m) if beams else np.nan,
    )


def _placed(part: Any, *names: str) -> _Row:
    """Older releases lack some of the fields."""
    place = getattr(part, "global_position", None)
    degrees = (place.latitude, place.longitude) if place else (0.0, 0.0)
    return *degrees, *(getattr(part, name, np.nan) for name in ("is_valid", *names))


_IMU_COLUMNS = "gx gy gz ax ay az mx my mz"
_COLUMNS: dict[str, tuple[str, Callable[[Any], _Row]]] = {
    **dict.fromkeys(IMUS, (_IMU_COLUMNS, _imu)),
    "AltitudeTel": ("value valid", lambda m: (m.altitude.value, m.altitude.is_valid)),
    "AttitudeTel": (
        "roll pitch yaw",
        lambda m: (m.attitude.roll, m.attitude.pitch, m.attitude.yaw),
    ),
    "DepthTel": ("value", lambda m: (m.depth.value,)),
    "DvlVelocityTel": ("x y z sensor status delta_time fom water beams", _dvl),
    "PositionEstimateTel": (
        "lat lon valid heading north east",
        lambda m: _placed(m.position_estimate, "heading", "northing", "easting"),
    ),
    SENSORS: (
        "lat lon valid sensor std heading",
        lambda sensor: _placed(sensor, "sensor_id", "std", "heading"),
    ),
}


def read_messages(file: Path, notes: list[str], progress: Progress) -> dict[str, Messages]:
    """By the name of their type, at the times when they were logged."""
    data = contents(file, container.MOST_BYTES, notes)
    damage, decoder = Damage(data), _Decoder()
    try:
        decoder.take(container.records(data, damage, progress))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    notes += damage.in_words(file.name)
    if decoder.unreadable:
        notes.append(
            f"{file.name}: {left_out(decoder.unreadable, 'message', 'that could not be decoded')}"
        )
    found = {}
    for name, (titles, _) in _COLUMNS.items():
        rows = np.array(decoder.rows[name]).reshape(-1, len(titles.split()) + 2)
        place, time_s, *values = rows[np.argsort(rows[:, 0], kind="stable")].T
        time_s = np.where(time_s < LATEST_DATE_S, time_s, np.nan)
        found[name] = Messages(place, time_s, dict(zip(titles.split(), values, strict=True)))
    return found


class _Decoder:
    def __init__(self) -> None:
        self.rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.unreadable = 0
        self._schemas: dict[int, Schema] = {}
        self._schema_of: dict[int, int] = {}  # by channel
        self._pool = cache(_pool)
        self._types: dict[int, tuple[str, Any]] = {}  # by channel; no class if it is not read

    def take(self, records: Iterator[container.Record]) -> None:
        """A message whose schema was lost waits for the list at the end of the file."""
        waiting = []
        for place, (kind, body) in enumerate(records):
            if kind != container.MESSAGE:
                self._define(kind, body)
            elif len(body) >= _MESSAGE_HEAD.size and not self._decode(place, body):
                waiting.append((place, body))
        self.unreadable += sum(not self._decode(*each) for each in waiting)

    def _define(self, kind: int, body: bytes) -> None:
        try:
            if kind == container.SCHEMA:
                schema = Schema.read(ReadDataStream(io.BytesIO(body)))
                self._schemas.setdefault(schema.id, schema)
            elif kind == container.CHANNEL:
                channel = Channel.read(ReadDataStream(io.BytesIO(body)))
                self._schema_of.setdefault(channel.id, channel.schema_id)
        except (McapError, struct.error, ValueError):
            pass  # its messages are counted

    def _decode(self, place: int, body: bytes) -> bool:
        channel, logged_ns = _MESSAGE_HEAD.unpack_from(body)
        if channel not in self._types:
            if not (schema := self._schemas.get(self._schema_of.get(channel, -1))):
                return False
            self._types[channel] = schema.name.removeprefix(_PREFIX), self._class_of(schema)
        name, kind = self._types[channel]
        if name not in _COLUMNS:
            return True
        try:
            message, head = kind.FromString(body[_MESSAGE_HEAD.size :]), (place, logged_ns / 1e9)
            self.rows[name] += array("d", (*head, *_COLUMNS[name][1](message)))
            if name == "PositionEstimateTel":
                for sensor in getattr(message.position_estimate, "navigation_sensors", ()):
                    self.rows[SENSORS] += array("d", (*head, *_COLUMNS[SENSORS][1](sensor)))
        except (DecodeError, AttributeError, TypeError, ValueError):
            self.unreadable += 1
        return True

    def _class_of(self, schema: Schema) -> Any:
        if schema.name.removeprefix(_PREFIX) not in _COLUMNS:
            return None
        try:
            described = self._pool(schema.data).FindMessageTypeByName(schema.name)
            return message_factory.GetMessageClass(described)
        except (DecodeError, KeyError, TypeError, ValueError):
            return None


def _pool(schema: bytes) -> Any:
    """A schema is a set of .proto files in any order, and each needs its imports first."""
    files = {file.name: file for file in descriptor_pb2.FileDescriptorSet.FromString(schema).file}
    pool = descriptor_pool.DescriptorPool()
    imports = {name: list(file.dependency) for name, file in files.items()}
    for name in TopologicalSorter(imports).static_order():
        pool.Add(files[name])
    return pool
