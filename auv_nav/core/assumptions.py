"""What several estimators take to hold for any vehicle and its sensors, where no setting says."""

import math

# Motion.
MAX_SPEED_SIGMA_M_S = 3.0  # an AUV is no faster, so no doubt about its speed need be larger
UNKNOWN_SPEED_SIGMA_M_S = MAX_SPEED_SIGMA_M_S / 2  # on each axis, where nothing has measured it
FIRST_RATE_SIGMA_RAD_S = math.radians(5)  # a vehicle may start in a gentle turn
TURN_MEMORY_S = 10.0  # how long a turn is taken to go on where no gyro tells
SKID_S = 0.25  # a turning vehicle skids: half its turning acceleration changes its speeds
LONGEST_BRIDGE_S = 60.0  # in a longer silence the vehicle may have gone any way
LARGEST_SIGMA_M = 1e5  # keeps the covariance well conditioned after a leap of the clock
LOST_HEADING_RAD = math.radians(30)  # a heading with a larger sigma is no small angle
UNKNOWN_NORTH_RAD = 1.0  # a row of a track whose heading has a larger sigma has no north
VELOCITY_TIMEOUT_S = 5.0  # a velocity sensor that has been silent for longer no longer aids

# Compasses and gyros.
FIRST_HARMONIC_SHARE = 0.8  # of a compass deviation's variance: hard iron outweighs soft
# A compass is overruled for as long as ten times the gyro's stated bias needs to drift 5 degrees.
OVERRULE_DRIFT_RAD = math.radians(0.5)
SHORTEST_OVERRULE_S = 3.0  # even the worst gyro outlasts a spike
LONGEST_OVERRULE_S = 120.0  # a vehicle has passed a wreck or a cable by then
GYRO_BIAS_CORRELATION_S = 3600.0  # a bias follows the temperature, which takes about this long

# Fixes.
FIX_WANDERING_SHARE = 0.8  # of the variance of a fix of any kind; the rest is new with each fix
DEPTH_TIMEOUT_S = 30.0  # an older depth does not tell whether an antenna is under water
SETTLED_AFLOAT_S = 60.0  # a receiver that has been up this long has had its time

# Recovery, when a refused sensor wins after all.
RESET_INFLATION = 100.0  # times the squared innovation, so that the sensor gets 99 % of the say
RECOVERY_FIXES = 3  # two wild fixes may agree by chance
RECOVERY_S = 10.0  # multipath after surfacing is over by then
AGREEING_PINGS = 1 / 3  # two pings agree if they differ by less, squared, than this of their miss
