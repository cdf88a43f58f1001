"""`dr`: plain dead reckoning, the baseline."""

from auv_nav.estimators.planar.estimator import PlanarEstimator
from auv_nav.estimators.planar.state import Gains
from auv_nav.vehicle.model import Vehicle


class DeadReckoning(PlanarEstimator):
    """Believes every heading, velocity and fix, and learns nothing."""

    def __init__(self, vehicle: Vehicle) -> None:
        super().__init__(vehicle, Gains.PLAIN, use_current=False)
