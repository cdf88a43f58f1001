"""`hpe`: the heuristic position estimator of An et al. (1997)."""

from auv_nav.estimators.planar.estimator import PlanarEstimator
from auv_nav.estimators.planar.state import Gains
from auv_nav.vehicle.model import Vehicle


class Hpe(PlanarEstimator):
    """Dead reckoning that a fix pulls by a fuzzy gain, with the current to bridge a lost lock."""

    def __init__(self, vehicle: Vehicle) -> None:
        power = 2.0 if vehicle.hpe.literal_gain else 1.0
        super().__init__(vehicle, Gains.FUZZY, use_current=True, fuzzy_power=power)
