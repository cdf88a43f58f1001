"""The samples of all sources as one sequence of events, in the order in which they are taken."""

from typing import Any

import numpy as np

from auv_nav.conditioning.site import Site
from auv_nav.core.samples import REAL, Block, concatenated, record
from auv_nav.estimators.fusion.aiding import SOURCES
from auv_nav.estimators.fusion.core.state import NO_CHANNEL
from auv_nav.vehicle.model import Vehicle

INPUTS = tuple(dict.fromkeys(source.stream for source in SOURCES))
_HEADER = record(arrival_s=REAL, channel="i4", outvoted="i4", time_s=REAL)  # it held at `time_s`


def _union() -> np.dtype:
    """An event holds one sample, under its source's name. They overlap, from `time_s` on."""
    samples = {s.name: np.dtype([("time_s", REAL), *s.sample.descr]) for s in SOURCES}
    header: Any = dict(_HEADER.fields or {})
    return np.dtype(
        header | {name: (dtype, header["time_s"][1]) for name, dtype in samples.items()}
    )


EVENT = _union()


class Events:
    def __init__(self, vehicle: Vehicle, channels: Block) -> None:
        self.site = Site(vehicle)
        self._channel = np.full((len(SOURCES), len(vehicle.sensors)), NO_CHANNEL)
        channels = channels[channels["lane"] == 0]
        self._channel[channels["source"], channels["sensor"]] = channels["index"]
        self._streams = {  # by source, of those that this vehicle has a sensor for
            index: INPUTS.index(source.stream)
            for index, source in enumerate(SOURCES)
            if (self._channel[index] != NO_CHANNEL).any()
        }

    def of(self, *blocks: Block) -> Block:
        """From a block for each of INPUTS, in order of arrival."""
        parts = [
            part
            for index, stream in self._streams.items()
            if len(blocks[stream]) and (part := self._of_source(index, blocks[stream])) is not None
        ]
        if len(parts) <= 1:
            return parts[0] if parts else np.empty(0, EVENT)
        events = concatenated(parts)
        return events.take(np.argsort(events["arrival_s"], kind="stable"))

    def _of_source(self, index: int, block: Block) -> Block | None:
        source, channels = SOURCES[index], self._channel[index][block["sensor"]]
        own = channels != NO_CHANNEL
        if not np.count_nonzero(own):
            return None
        fields, usable = source.read(block, self.site)
        events = np.empty(len(block), EVENT)
        events["time_s"] = events["arrival_s"] = block["time_s"]
        events["channel"], events["outvoted"], samples = channels, 0, events[source.name]
        for name, values in fields.items():
            samples[name] = values
        if "age_s" in (block.dtype.names or ()):
            late = block["age_s"] > 0
            events["time_s"][late] = np.round(block["time_s"] - block["age_s"], 6)[late]
        own = own if usable is None else own & usable
        return events if np.count_nonzero(own) == len(own) else events.take(np.flatnonzero(own))
