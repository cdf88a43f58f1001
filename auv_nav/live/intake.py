"""A stage's live inputs, and the way from their single samples to a batch."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from auv_nav.core.samples import MAY_BE_LATE, SENSOR_STREAMS, STREAMS, Batch
from auv_nav.vehicle.model import Sensor, Vehicle

LEAP_S = 10.0  # a sensor's stamp that is further ahead of the others' is a suspect
_TIME_AND_SENSOR = itemgetter(0, 1)
# Only these kinds of sensor feed these streams, and most vehicles have none of them.
_FED_BY = {
    "conditioned/increment": ("odometry", "still"),
    "conditioned/local": ("local",),
    "conditioned/beacon": ("beacon",),
}


@dataclass(eq=False)
class Input:
    stream: str
    topic: str
    sensor: Sensor | None  # None between the nodes, where each message names its own
    count: int = 0
    heard_s: float = -math.inf  # on the steady clock
    unstamped: int = 0
    unknown_sensor: str = ""
    frame_id: str | None = None  # of the last message
    type_name: str = ""  # likewise
    problem: str = ""  # with what is published there

    def arrived(
        self, sensor: int, stamp_s: float, values: tuple[Any, ...], now_s: float
    ) -> tuple[Any, ...]:
        """Counts an arrival, and gives it as a row of its stream."""
        stamp_s += self.sensor.settings.time_offset_s if self.sensor else 0.0
        self.count, self.heard_s = self.count + 1, now_s
        return (stamp_s, sensor, *values)


def inputs_for(vehicle: Vehicle, streams: Collection[str]) -> list[Input]:
    between_nodes = [
        Input(name, name, None)
        for name in streams
        if name not in SENSOR_STREAMS and vehicle.enabled(*_FED_BY.get(name, ()))
    ]
    return between_nodes + [
        Input(stream, topic, sensor)
        for sensor in vehicle.enabled()
        for stream, topic in sensor.topics().items()
        if stream in streams
    ]


def batch_of(items: Iterable[tuple[Input, tuple[Any, ...]]], delivered_s: float) -> Batch:
    """`delivered_s` is the newest stamp of the batches before."""
    rows = defaultdict(list)
    for source, row in items:
        rows[source.stream].append(row)
    batch = {
        stream: np.array(sorted(given, key=_TIME_AND_SENSOR), STREAMS[stream])
        for stream, given in rows.items()
    }
    for late in (batch[stream] for stream in MAY_BE_LATE if stream in batch):
        # It joins the others now, and says how old it is.
        late["age_s"] += np.maximum(delivered_s - late["time_s"], 0.0)
        late["time_s"] = np.maximum(late["time_s"], delivered_s)
    return batch
