"""Position estimators. Each is a stage, built from a vehicle, whose output is "track"."""

from collections.abc import Callable

from auv_nav.estimators.dr import DeadReckoning
from auv_nav.estimators.ekf import Ekf
from auv_nav.estimators.hpe import Hpe
from auv_nav.stage import Stage
from auv_nav.vehicle.model import Vehicle

ESTIMATORS: dict[str, Callable[[Vehicle], Stage]] = {"ekf": Ekf, "hpe": Hpe, "dr": DeadReckoning}
