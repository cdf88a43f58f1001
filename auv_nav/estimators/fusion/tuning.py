"""The constants of the filter's core and its policy, each with its reason.

Those that other estimators share are in `core.assumptions`. Those of one sensor's model are at
the top of its file in `aiding`.
"""

import math

from auv_nav.core.assumptions import LOST_HEADING_RAD, TURN_MEMORY_S

# Propagation.
LONGEST_STEP_S = 0.25  # of the covariance; the errors' dynamics are as good as constant over it
LONGEST_INPUT_STEP_S = 0.3  # slower rates and forces cannot be integrated
FIRST_INPUT_STEP_S = 0.1  # until it is measured: that of a slow IMU
INPUT_TIMEOUT_STEPS = 4.0  # a few lost samples are bridged
INPUT_TIMEOUT_S = (0.2, 2 * LONGEST_INPUT_STEP_S)  # at least, for jitter; and at most
RATE_MEMORY_S = (1.0, 1.0, TURN_MEMORY_S)  # a roll or a pitch is soon over, as a hull rights itself

# Process noise.
ROCKING_RAD2_S3 = math.radians(8) ** 2  # of the rates of roll and pitch, in a small sea
TILT_ERROR_S = 60.0  # for which the error of a measured tilt or heading lasts
UNKNOWN_EARTH_RATE_S = 300.0  # for which an unknown earth's rate is taken to pull one way
UNKNOWN_GRAVITY_M2_S3 = 0.02**2 * 30  # gravity at an unknown latitude is out by 0.02 m/s2
HEAVE_M2_S = 0.1  # depth counts from a surface that waves move
WAVE_DECAY_M = 3.0  # the depth at which a short sea's heave has fallen to 1/e
TIDE_M2_S = 1e-4  # 0.6 m in an hour
CURRENT_SHEAR_M_S2 = 0.02**2  # the current's variance for each metre of change in depth
MOST_CURRENT_VARIANCE = 2.0  # over the stated one: that of the change between two such currents
TIDE_PER_S = (1 / 3) ** 2 / 3600  # a tide changes a current by a third of its speed in an hour
EDDY_M = 0.4  # times the stated current: the variance by which eddies scatter a place in a second
EDDY_S = 10.0  # about how long one lasts
# With no gyro, how much of the way is unseen between samples: by the squares of v, and of v r.
UNSEEN_WAY_S, UNSEEN_SWERVE_S3 = 0.002, 0.05
SPARSE_PERIOD_S = 0.5  # between headings; with a shorter one, so much less is unseen
USUAL_FIELD_UT = 25.0  # horizontal; turns a stated angle into a field

# What any vehicle does, where a sensor is missing.
CONSTRAINT_PERIOD_S = 1.0  # often enough to bound the errors, and cheap
NO_TILT_S = 3.0  # with no tilt measured for this long, the vehicle is taken to be about level
LEVEL_SIGMA_RAD = math.radians(10)  # how level that is
COAST_NOISE_M_S = 0.3  # surge and sway about the slowly changing speed

# The gate, and the weight of what passes it.
GATE_PER_ROW = 3.3  # each further row widens the gate by what keeps false alarms about as rare
FULL_WEIGHT_SIGMAS = 3.0  # what is further out but inside the gate is more often wrong than right

# Estimating a sensor's noise.
NOISE_SAMPLES = 100.0  # averaged, which finds a sigma to 10 %
NOISE_PRIOR_SAMPLES = 3.0  # what the stated noise is worth at the start
NOISE_PAIRING_S = 10.0  # innovations further apart differ by more than noise
NOISE_SHARE = 0.2  # of the innovation's variance, below which noise cannot be told from the rest
NOISE_OUTLIER = 6.0  # no one sample counts as more than this many times the variance
MOST_NOISE = 400.0  # over the stated variance; a sensor 20 times worse than stated is broken
GATED_SHARE_GAIN = 0.05  # the share of refusals is that of the last 20 samples

# Estimating how fast the current changes.
CURRENT_CHANGE_GAIN = 0.05  # over 20 pings
CURRENT_CHANGE_FLOOR = 0.05  # less likeness of successive innovations is chance
MOST_CURRENT_CHANGE = 1000.0  # over the stated variance, which is then that of a tidal race

# Estimating how steady it is, and how far a receiver's fixes wander.
WALK_WINDOWS = 4.0  # averaged, which finds a sigma to about a third
LEAST_SHOWN = 0.01  # of the expected square; a smaller one is chance
STEADINESS_WINDOW = 2.0  # over the time in which the current may change by as much as is unknown
STEADIEST, LEAST_STEADY = 0.2**2, 5.0**2  # the change of the current, over the one expected

# Estimating how lively the vehicle and the sea are.
USUAL_SURPRISE = 12.0  # a squared innovation, less one for each row, that chance hardly ever passes
USUAL_HEAVE_SURPRISE = 4.0  # less, as too much heave costs little
MOST_SURPRISE = 40.0  # no one sample counts as more, so a level needs several to rise far
LIKENESS_GAIN = 0.05  # over 20 samples
NOISE_LIKENESS = -0.15  # successive innovations of noise that is understated are less alike
CALMING_S = 100.0  # a vehicle that has just manoeuvred will soon do so again
LONGEST_CALM_STEP_S = 2.0  # the period of a slow DVL
# Over the stated variances. With more, the motion between two samples is no longer near a line.
MOST_LIVELINESS = (30.0, 200.0)  # of the speed, and of the rate of turn
CALM_HEAVE_M2 = 0.01**2  # less than any gauge's noise
MOST_HEAVE = 1e4  # times that: a swell of 3 m from trough to crest
HEAVE_S = 3.0  # about a third of a swell's period
MOST_ACCELERATION_M_S2 = 5.0  # no thruster gives more

# Revising a prior.
REVISION_PERIOD_S = 1.0  # evidence comes slowly
PRIOR_STEP, PRIOR_STEPS = 6.0, 3  # between the variances that are tried: sigmas of up to 15 times
PRIOR_STEP_COST = 2.5  # in the logarithm of the odds: each step is about 12 times less likely
LEAST_REVISION = 0.1  # a smaller change of a variance is not worth its cost

# Finding a slow fault.
DRIFT_SETTLING_S = 60.0  # until then a calibration may only be further out than was stated
DRIFT_MEMORY_S = 60.0  # a shorter one would see no more than the gate does
DRIFT_SIGMAS = 5.0  # chance passes it about once in a thousand hours
DRIFT_SHOWN = 4.0  # times what a stiff calibration has moved: about what it should have
DRIFT_CALMING_S = 600.0  # a sensor that has drifted may do so for this long
DRIFT_DOUBT = 2.5  # over that of a step: it is seen late, and either sensor is as likely wrong
MOST_DOUBTED_TURN_RAD = 1.0  # a larger one is no small angle

# Whose a step is.
STEP_S, STEP_SAMPLES = 2.0, 3  # a spike is shorter, and a drift would have grown
STEP_NOISE, STEP_SHARE = 16.0, 0.2  # its samples agree within these variances, and this of its size
STEP_MISFIT = 0.5  # in the logarithm: how much the readings' own change may differ from its size
STEP_BACK_SHARE = 0.35  # of a step back, that may be left over
LONGEST_SLEW_S = 5.0  # that a sensor's own filter takes over a step
LEAST_HELD_S = 20.0  # a sensor that has agreed for less may only have been starting up
LONGEST_HELD_STEP_S = 10.0  # the most that one sample counts for
STEP_SIGMAS = 8.0  # a smaller one is as likely an error of the model
# Sensors that have fallen out this often, for this long each and within this time, prove nothing.
ERRATIC, QUARREL_S, QUARREL_MEMORY_S = 1.5, 1.2, 600.0
# No vehicle starts and ends so large and quick a turn between two headings.
LEAST_LEAP_RAD, MOST_SUDDEN_TURN_RAD_S, LONGEST_LEAP_S = math.radians(10), 1.0, 0.3
LEAST_LEAP_M, MOST_SINK_M_S = 0.3, 2.0  # nor so large a change of depth
STEP_INFLATION, SHARED_STEP_INFLATION = 400.0, 16.0  # times its square: the offset takes it all
STEP_DOUBT = 0.1  # times its square: it is then 3.2 sigmas, inside the gate and the 99.9 % ellipse
HEADING_STEP_DOUBT = 0.01  # of that, in the filter; with more, noise would turn the heading
LONGEST_FALSE_BOTTOM_S = 180.0  # a ship or a shoal has passed by then
# Fixes that dead reckoning denies must last as long as those before them did, up to these times.
LONGEST_DENIAL_S = 180.0  # where the vehicle cannot have gone so far; an echo lasts a minute or so
PROBATION_S = 30.0  # a place that fixes have borne out for less gives way after the shortest wait
HEALTHY_DENIAL_S = 30.0  # where it can, but had bottom lock; a receiver has settled by then
MOST_UNLOCKED_SHARE = 0.1  # of the time, for dead reckoning that is healthy
LEAP_SIGMAS = 5.0  # a fix that is used though this far out has as good as reset the position
DISPUTE_DOUBT = 0.25  # times the squared dispute: the other place is inside the 95 % ellipse
DOUBT_OVER_HELD = 10.0  # a denied place that has won is doubted for this many times its wait

# Recovery.
VOTE_S = 2.0  # a like sensor that was used this lately outvotes one that disagrees
DEPTH_LEAD_S = 1.5  # the leading gauge keeps its place through a gap of a sample at 1 Hz
DEPTH_PATIENCE_S, DEPTH_PATIENCE_SAMPLES = 3.0, 2  # a spike is shorter
TILT_PATIENCE_S = 2.0  # a jolt is shorter
VELOCITY_PATIENCE_S, VELOCITY_PATIENCE_SAMPLES = 3.0, 3  # a fish or a false bottom is shorter
RANGE_PATIENCE_S, RANGE_PATIENCE_SAMPLES = 30.0, 5  # a path by the surface seldom lasts longer
STEADY_RANGE_SHARE = 0.5  # refused ranges agree if they differ by less than this of their miss
INPUT_ALIVE_S = 1.0  # a spare IMU that was heard this lately can take the lead
INPUT_BAR_S = 60.0  # one that lost the lead for being wrong is barred so long; each time twice
# A step of its bias, and the step back, cost an IMU two disputes. One that loses more is broken.
MOST_OVERRULINGS, OVERRULING_MEMORY_S = 2.5, 60.0

# Resets.
MILD_INFLATION = 10.0  # times the squared innovation, where the estimate keeps a tenth of the say
TWO_SIGMAS = 4.0  # times a squared error: it might as well have been twice as large
UNKNOWN_HEADING_RAD2 = 1.0  # a prior that leaves a compass all the say
UNKNOWN_DEPTH = 1e4  # times a gauge's variance: likewise
UNKNOWN_FIELD_UT = 30.0  # a sigma that leaves a magnetometer all the say
MOST_HEADING_INFLATION_RAD2 = 0.9 * LOST_HEADING_RAD**2  # short of losing the heading
MOST_TILT_INFLATION_RAD2 = 0.5  # a larger tilt error is no small angle
MOST_DRIFT_M_S = 2.0  # that a lost position is blamed on; no current is faster
LEAST_WRONG_COURSE_RAD = 0.4  # a smaller error of course is left to the filter
LONGEST_TURN_SEARCH_S = 60.0  # a longer way may be too bent to show one
UNSEEN_TURN_S = (0.5, 5.0)  # the least and the most that a turn between two headings took
NORTH_SEARCH_INFLATION = 2.0  # the reckoned leg has errors too, besides those of its two fixes
LEAST_TRIAL_TURN_RAD = 0.1  # a heading that is only a guess is not worth moving by less
HINDSIGHT_HEADING_RAD = 0.4  # a sigma that leaves the fixes the say, and is still a small angle
RESTATED_CHANGE = 0.01  # a smaller change of a stated variance is rounding

# Hindsight.
LEAST_REVOTE = 3  # fewer fixes that change sides are not worth another pass
MOST_COURSE_ERROR_RAD = 0.5  # a larger miss is no error of course or scale
STRAY_SHARE = 0.1  # of a squared miss: what a steady error of course and scale may leave over

# Magnetic anomalies.
ANOMALY_GAIN = 0.1  # the mean of the last 10 innovations shows a slow one
ANOMALY_TAIL_S = 5.0  # after one, before the field is taken to be clean
SHORTEST_ANOMALY_S = 5.0  # what is refused for no longer is all that a vehicle with no gyro can do
LONGEST_ANOMALY_S = 240.0  # a vehicle has passed any wreck by then, so the iron is its own

# Checkpoints.
RESTART_RENEWAL = 0.05  # of each prior sigma: the sensors stayed on while the node restarted
RESUMED_DECLINATION_SIGMA_RAD = math.radians(0.5)  # about that of the World Magnetic Model
