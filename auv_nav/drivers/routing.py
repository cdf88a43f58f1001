"""From an instrument's readings to samples of the sensors that it feeds."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from auv_nav.core.samples import STREAMS, Batch, blank
from auv_nav.drivers.parser import Reading
from auv_nav.drivers.stamping import Stamped

SENSOR_OF = {"imu_temperature": "imu", "course": "fix"}  # streams that belong to another's sensor


class Router:
    """`sensors` gives the index of the sensor of each kind.

    `north` is what the attitude sensor's headings count from; None takes the first that is seen.
    """

    def __init__(
        self, sensors: Mapping[str, int], north: str | None, problems: Counter[str]
    ) -> None:
        self._sensors, self.north, self._problems = sensors, north, problems
        self.unfed: Counter[str] = Counter()  # by kind

    def admits(self, reading: Reading) -> bool:
        if SENSOR_OF.get(reading.stream, reading.stream) not in self._sensors:
            self.unfed[reading.stream] += 1
            return False
        self.north = self.north or reading.north
        if reading.north and reading.north != self.north:  # declination must be added just once
            problem = (
                f"its {reading.north} headings are left out, as its section's north is "
                f"{self.north}: to use them, set north to {reading.north}"
            )
            self._problems[problem] += 1
            return False
        return True

    def batch(self, admitted: Iterable[Stamped]) -> Batch:
        """In the order given."""
        by_stream = defaultdict(list)
        for time_s, reading in admitted:
            by_stream[reading.stream].append({"time_s": time_s, **reading.fields})
        batch = {}
        for stream, rows in by_stream.items():
            dtype = STREAMS[stream]
            (missing,) = blank(dtype, sensor=self._sensors[SENSOR_OF.get(stream, stream)]).tolist()
            defaults = list(zip(dtype.names or (), missing, strict=True))
            batch[stream] = np.array([tuple(row.get(*d) for d in defaults) for row in rows], dtype)
        return batch
