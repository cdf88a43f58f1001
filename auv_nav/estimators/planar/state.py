"""What a planar estimator is told, and what it remembers besides `x` and its covariance."""

from enum import IntEnum
from typing import NamedTuple

from auv_nav.core.samples import PAIR, REAL, WHOLE, Array, Block, record
from auv_nav.estimators.fixes import FIX_MEMORY


class Gains(IntEnum):
    """How measurements correct the state: all that sets the three estimators apart."""

    KALMAN = 0  # each corrects all seven states, behind a gate
    FUZZY = 1  # each replaces its own state, but a fix only pulls by An's gain
    PLAIN = 2  # each replaces its own state


class CompassUse(IntEnum):
    ALWAYS = 0
    START = 1
    NEVER = 2


class Settings(NamedTuple):
    gains: int
    compass_use: int
    use_current: bool
    learns_rate_bias: bool
    gate_sigma: float
    fuzzy_power: float  # of the fix's variance, in the fuzzy gain
    speed_walk_m2_s3: float
    turn_walk_rad2_s3: float
    bias_walk_rad2_s: float
    current_sigma_m_s: float
    current_averaging_s: float
    current_decay_s: float
    fix_correlation_s: float
    max_fix_age_s: float
    rate_hz: float
    wait_for_fix_s: float
    smoothing: bool


HISTORY_STEP_S = 0.25  # between which the way is as good as straight
MEMORY = record(
    time_s=REAL,
    start_s=REAL,
    slot=REAL,  # of the last row given
    epoch_s=REAL,
    reckoned_m=PAIR,  # the sum of all steps, with no corrections
    distance_m=REAL,
    odom_m=PAIR,
    odom_turn_rad=REAL,  # the sum of all jumps in heading
    history_count=WHOLE,
    gyro_s=REAL,
    north_known=WHOLE,  # or else heading counts from the way the vehicle first pointed
    compass_s=REAL,
    compass_lineup=WHOLE,
    compass_offset_sigma_rad=REAL,
    declination_rad=REAL,
    deviation_terms=("f8", 4),
    compass_refused_since_s=REAL,
    aiding=WHOLE,
    velocity_s=REAL,
    sink_m_s=REAL,
    speed_sensor=WHOLE,
    speed_scale_sigma=REAL,
    speed_alignment_sigma_rad=REAL,
    speed_refusals=WHOLE,
    refused_speed_m_s=PAIR,
    ground_s=REAL,
    ground_period_s=REAL,
    current_m_s=PAIR,
    current_s=REAL,  # when it was last measured
    current_count=REAL,
    current_variance=REAL,
    **FIX_MEMORY,
)


class Filter(NamedTuple):
    """The arrays that the kernel changes. Records are blocks of one."""

    x: Array
    covariance: Array
    transition: Array
    memory: Block
    sigmas: Block
    attitude: Block
    depth: Block
    history: Array  # a ring of time and `reckoned_m`, for late fixes
    # For an error budget: see `parts`. The first is empty unless one is wanted.
    largest: Block
    parts_m2: Array
    scale_causes: Array  # by sensor
