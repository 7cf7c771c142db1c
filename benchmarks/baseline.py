"""What a user writes today to study `square.toml`: SimPy, SciPy's `least_squares` and FilterPy.

It is written to be quick, so that the comparison is fair. Both estimators have an analytic
Jacobian. The fix uses MINPACK, SciPy's quickest solver, and starts from the fix before. The filter
takes a whole cycle in one update. Noise is drawn in bulk. Nothing is written, and no time goes on
outliers, mirror positions, bounds or confidence intervals. Nothing of lblnav is used.
"""

import argparse
import json
import math
import time
import tomllib
from collections.abc import Generator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import simpy
from filterpy.kalman import ExtendedKalmanFilter
from scipy.optimize import least_squares

SQUARE = Path(__file__).resolve().parents[1] / "scenarios" / "square.toml"
SCENARIO = tomllib.loads(SQUARE.read_text(encoding="utf-8"))

SOUND_MPS = 1500.0
BEACONS = [(beacon["position_m"], beacon["turnaround_s"]) for beacon in SCENARIO["beacons"]]
CENTER_M, RADIUS_M = SCENARIO["vehicle"]["center_m"], SCENARIO["vehicle"]["radius_m"]
TURN_RATE = SCENARIO["vehicle"]["speed_mps"] / RADIUS_M  # radians a second
INTERVAL_S = SCENARIO["pings"]["interval_s"]
CYCLES = SCENARIO["duration_s"] // INTERVAL_S

# A cycle's measurements are a travel time for each beacon, then the depth.
SIGMAS = np.array(
    [SCENARIO["pings"]["timing_sigma_s"]] * len(BEACONS) + [SCENARIO["sensors"]["depth"]["sigma_m"]]
)
VELOCITY_WALK_MPS = (0.015, 0.015, 0.001)  # in one second: tuned for the least error on this path
FIRST_SIGMAS = (1.0, 1.0, 1.0, 2.0, 2.0, 0.1)  # of the filter's position and velocity

Process = Generator[simpy.Event, None, None]


@dataclass(frozen=True)
class Outcome:
    horizontal_rmse_m: dict[str, float]  # of each estimator, over all runs
    cycle_s: dict[str, float]  # the time that each stage takes for one cycle


def vehicle_at(time_s: float) -> tuple[float, float, float]:
    east_m, north_m, depth_m = CENTER_M
    angle = TURN_RATE * time_s
    return east_m + RADIUS_M * math.cos(angle), north_m + RADIUS_M * math.sin(angle), depth_m


def simulate(rng: np.random.Generator) -> np.ndarray:
    """Each cycle's noisy measurements."""
    env = simpy.Environment()
    measured = np.empty((CYCLES, len(SIGMAS)))

    def reply(k: int, i: int, sent_from_m: tuple[float, float, float]) -> Process:
        sent_s, (beacon_m, turnaround_s) = env.now, BEACONS[i]
        flight_s = math.dist(sent_from_m, beacon_m) / SOUND_MPS
        yield env.timeout(flight_s + turnaround_s)
        # The vehicle moves on while the reply travels. One correction leaves under a microsecond.
        yield env.timeout(math.dist(vehicle_at(env.now + flight_s), beacon_m) / SOUND_MPS)
        measured[k, i] = env.now - sent_s

    def vehicle() -> Process:
        for k in range(CYCLES):
            here_m = vehicle_at(env.now)
            measured[k, -1] = here_m[2]
            for i in range(len(BEACONS)):
                env.process(reply(k, i, here_m))
            yield env.timeout(INTERVAL_S)

    env.process(vehicle())
    env.run()
    return measured + SIGMAS * rng.standard_normal(measured.shape)


def expected(
    position_m: list[float], velocity_mps: list[float], z: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """A cycle's expected measurements, and their Jacobian by position at sending and velocity.

    With four beacons, plain floats are quicker than NumPy's arrays.
    """
    (e, n, d), (ve, vn, vd), c = position_m, velocity_mps, SOUND_MPS
    h, H = [], []
    for ((be, bn, bd), turnaround_s), t in zip(BEACONS, z, strict=False):
        oe, on, od = e - be, n - bn, d - bd  # the way out
        re, rn, rd = oe + ve * t, on + vn * t, od + vd * t  # and the way back
        out_m, back_m = math.hypot(oe, on, od), math.hypot(re, rn, rd)
        o, r = 1 / (c * out_m), 1 / (c * back_m)
        re, rn, rd = re * r, rn * r, rd * r
        h.append((out_m + back_m) / c + turnaround_s)
        H.append((oe * o + re, on * o + rn, od * o + rd, re * t, rn * t, rd * t))
    return np.array([*h, d]), np.array([*H, (0.0, 0.0, 1.0, 0.0, 0.0, 0.0)])


def fix(start_m: np.ndarray, velocity_mps: list[float], z: np.ndarray) -> np.ndarray:
    """One cycle's position at sending, by weighted least squares."""
    values = z.tolist()
    known: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}  # SciPy asks often for the same point

    def at(position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        key = position_m.tobytes()
        if key not in known:
            h, H = expected(position_m.tolist(), velocity_mps, values)
            known[key] = (h - z) / SIGMAS, H[:, :3] / SIGMAS[:, None]
        return known[key]

    # SciPy's default tolerances would take one more step, for no gain in accuracy.
    return least_squares(lambda x: at(x)[0], start_m, lambda x: at(x)[1], method="lm", xtol=1e-4).x


def run_fixes(measured: np.ndarray, velocities_mps: np.ndarray) -> np.ndarray:
    """A fix for each cycle. The filter's velocity allows for the motion during the round trips."""
    track_m, position_m = np.empty((CYCLES, 3)), np.array(CENTER_M, float)
    for k, velocity_mps in enumerate(velocities_mps.tolist()):
        track_m[k] = position_m = fix(position_m, velocity_mps, measured[k])
    return track_m


def run_filter(measured: np.ndarray) -> np.ndarray:
    """The position and velocity at each ping, by a filter with white acceleration."""
    dt = INTERVAL_S
    ekf = ExtendedKalmanFilter(dim_x=6, dim_z=len(SIGMAS))
    ekf.F = np.kron([[1, dt], [0, 1]], np.eye(3))
    ekf.Q = np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.diag(VELOCITY_WALK_MPS) ** 2)
    ekf.R, ekf.P = np.diag(SIGMAS) ** 2, np.diag(FIRST_SIGMAS) ** 2

    # The first cycle alone cannot tell the velocity, so two fixes start the filter.
    first_m, second_m = (fix(np.array(CENTER_M, float), [0, 0, 0], z) for z in measured[:2])
    ekf.x = np.concatenate([first_m, (second_m - first_m) / dt])

    states = np.empty((CYCLES, 6))
    for k, z in enumerate(measured):
        x = ekf.x.tolist()
        h, H = expected(x[:3], x[3:], z.tolist())
        ekf.update(z, lambda _, H=H: H, lambda _, h=h: h)
        states[k] = ekf.x
        ekf.predict()
    return states


def squared_error_m2(track_m: np.ndarray, states: np.ndarray, measured: np.ndarray) -> float:
    """The sum of squared horizontal errors, half-way through the round trips, as lblnav scores."""
    lag_s = measured[:, :-1].mean(axis=1) / 2
    truth_m = np.array([vehicle_at(t) for t in (INTERVAL_S * np.arange(CYCLES) + lag_s).tolist()])
    return float(((track_m[:, :2] + lag_s[:, None] * states[:, 3:5] - truth_m[:, :2]) ** 2).sum())


def study(runs: int, seed: int = 1) -> Outcome:
    """Simulate, estimate and score some runs. Imports and scoring are not timed."""
    rng = np.random.default_rng(seed)
    squares_m2, spent_s = np.zeros(2), np.zeros(3)
    for _ in range(runs):
        marks_s = [time.perf_counter()]
        measured = simulate(rng)
        marks_s.append(time.perf_counter())
        states = run_filter(measured)
        marks_s.append(time.perf_counter())
        fixes_m = run_fixes(measured, states[:, 3:])
        marks_s.append(time.perf_counter())
        spent_s += np.diff(marks_s)
        squares_m2 += [squared_error_m2(each, states, measured) for each in (fixes_m, states)]
    cycles = runs * CYCLES
    return Outcome(
        dict(zip(("nls", "ekf"), np.sqrt(squares_m2 / cycles).tolist(), strict=True)),
        dict(zip(("SimPy", "FilterPy", "SciPy"), (spent_s / cycles).tolist(), strict=True)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10, help=f"dives of {CYCLES} cycles")
    parser.add_argument("--json", action="store_true", help="print the outcome for a program")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    outcome = study(options.runs)
    if options.json:
        print(json.dumps(asdict(outcome)))
        return
    for name, rmse_m in outcome.horizontal_rmse_m.items():
        print(f"{name}: {rmse_m:.4f} m horizontal RMS error")
    stages = " + ".join(f"{name} {1e6 * s:.0f}" for name, s in outcome.cycle_s.items())
    print(f"{1e6 * sum(outcome.cycle_s.values()):.0f} µs a cycle: {stages}")


if __name__ == "__main__":
    main()
