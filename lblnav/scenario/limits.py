"""How large a scenario may be. Each limit is well above real use; docs/limits.md lists them all."""

MOST_BEACONS = 256  # as many replies as the estimators use of one cycle
MOST_ESTIMATORS = 32
MOST_VEHICLES = 100
MOST_WAYPOINTS = 20_000
MOST_OUTAGES = 1000  # each costs a pass over the log
MOST_FAULTS = 100  # each costs a copy of its sensor's log
MOST_RUNS = 10**9  # at each point of a study
MOST_JOBS = 1024
LONGEST_NAME = 100  # characters

# Of one simulated dive. Beyond them, a wrong unit is likelier than a wish.
MOST_CYCLES = 5_000_000  # eight weeks at 1 Hz
MOST_PINGS = 20_000_000  # one for each beacon that a cycle asks
MOST_READINGS = 20_000_000  # of each sensor
MOST_IMU_READINGS = 10_000_000  # 27 hours at 100 Hz, and 1 GB with and without noise
LONGEST_POSE_S = 2_000_000  # 23 days of a vehicle with an attitude, which is kept for each second
LONGEST_STEERED_S = 259_200  # three days of plan, which take some minutes to steer
MOST_WAVE_PERIODS = 100_000  # nine days at a peak period of 8 s, and 400 MB
MOST_ESTIMATES = 50_000_000  # cycles times estimators, as all tracks are in memory at once
MOST_VERDICTS = 200_000_000  # pings times estimators
MOST_CROSSINGS = 100_000  # of a random path's area; each costs a waypoint
LONGEST_ROUND_TRIP_S = 3600.0  # 2,700 km each way: coordinates in two different frames

# Of a calibration, whose covariance has three rows and columns for each beacon.
MOST_CALIBRATED = 64
MOST_SURVEY_PINGS = 200_000
MOST_TIES = 10_000  # baselines, and as many depths

# Of a log to learn from, whose filter has three states for each beacon and runs thousands of times.
MOST_LEARNED_BEACONS = 16
MOST_LEARNED_PINGS = 50_000

# Of any number, in its own unit: over twice round the Earth, or three years. Within these, no
# square of a product or a quotient of two keys overflows.
LARGEST = 1e8
SMALLEST = 1e-6  # of a number that must be above 0
SLOWEST_SOUND_MPS, FASTEST_SOUND_MPS = 1.0, 1e6  # as for a profile, at its extremes of scale
LEAST_PROFILE_SCALE, MOST_PROFILE_SCALE = 0.01, 100.0
