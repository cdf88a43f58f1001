"""Position estimators."""

from typing import Any

from auv_nav.estimators.dr import DeadReckoning
from auv_nav.estimators.ekf import Ekf
from auv_nav.estimators.fusion.estimator import Fusion
from auv_nav.estimators.glider.estimator import Gsm, Hdm
from auv_nav.estimators.hpe import Hpe
from auv_nav.estimators.kinematic.estimator import Kinematic
from auv_nav.estimators.strapdown import Strapdown, StrapdownDepth

ESTIMATORS: dict[str, Any] = {
    "fusion": Fusion,
    "ekf": Ekf,
    "hpe": Hpe,
    "dr": DeadReckoning,
    "kinematic": Kinematic,
    "hdm": Hdm,
    "gsm": Gsm,
    "strapdown-depth": StrapdownDepth,
    "strapdown": Strapdown,
}
