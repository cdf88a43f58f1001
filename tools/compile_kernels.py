"""Fills numba's cache, so that tests which run side by side do not each compile for themselves."""

import sys

from auv_nav.estimators import ESTIMATORS
from auv_nav.pipeline import STEPS, build_step
from auv_nav.vehicle.checks import build_vehicle

if __name__ == "__main__":
    for name in STEPS:
        build_step(name, build_vehicle()).compile()
    if "--usual" not in sys.argv:
        unusual = build_vehicle({"glider.attitude": "kalman", "ekf.yaw_rate_bias": "filter"})
        for estimator in ESTIMATORS.values():
            estimator(unusual).compile()
