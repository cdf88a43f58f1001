"""`ekf`: the seven-state asynchronous Kalman filter of Grenon et al. (2001)."""

from auv_nav.estimators.planar.estimator import PlanarEstimator
from auv_nav.estimators.planar.state import CompassUse, Gains
from auv_nav.vehicle.model import Vehicle


class Ekf(PlanarEstimator):
    """Learns the compass bias while it has fixes, and gates what it is given."""

    smooths = True

    def __init__(self, vehicle: Vehicle, *, smoothing: bool = False) -> None:
        compass_use = CompassUse[vehicle.ekf.use_compass.upper()]
        super().__init__(
            vehicle, Gains.KALMAN, use_current=True, compass_use=compass_use, smoothing=smoothing
        )
