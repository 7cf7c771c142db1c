"""The second stage: all that is random, drawn on arrays.

Each source draws standard numbers in a fixed shape and scales them after, so dives that differ in
a sigma or a probability share their luck. A source that is off draws nothing.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lblnav.records import (
    Belief,
    DepthLog,
    Dive,
    Floats,
    Log,
    Pings,
    VelocityLog,
    nominal_speed_mps,
)
from lblnav.scenario import Scenario, limits
from lblnav.scenario.schema import PingPlan
from lblnav.scenario.sensors import VelocitySensor
from lblnav.simulation.doppler import Doppler
from lblnav.simulation.streams import Source, stream
from lblnav.simulation.truth import Lottery, Truth

Streams = Callable[[Source], np.random.Generator]

SHORTEST_TRIP_S = 1e-12
LOWEST_BELIEVED_SPEED = 0.1  # of the true sound speed; only an absurd sigma gets there


def draw_dive(scenario: Scenario, truth: Truth, run: int) -> Dive:
    """Spoil the truth as one run's luck has it."""
    random = partial(stream, scenario.seed, run)
    pings = Pings(truth.time_s, truth.beacon, _travel_times_s(truth, scenario.pings, random))
    depth = _depth_log(truth.depth, truth.belief, random)
    velocity = _velocity_log(truth.doppler, scenario.sensors.velocity, random)
    return Dive(Log(pings, depth, velocity), _belief(truth.belief, random), truth.reference)


def _travel_times_s(truth: Truth, plan: PingPlan, random: Streams) -> Floats:
    exact_s, sigma_s = truth.travel_time_s, truth.timing_sigma_s
    if truth.lottery:
        exact_s, sigma_s = _detected(truth.lottery, random(Source.DETECTION))
    if np.count_nonzero(truth.belief.timing_sigma_s):
        travel_time_s = _gaussian(exact_s, sigma_s, random(Source.TIMING))
    else:
        travel_time_s = exact_s.copy()
    if plan.outlier_probability:
        _falsify(travel_time_s, truth.turnaround_s, plan, random(Source.FALSE_REPLY))
    if not plan.one_way:
        # Even on top of a beacon a reply follows its ping. In a log file, zero would mean no reply.
        np.maximum(travel_time_s, SHORTEST_TRIP_S, out=travel_time_s)
    elif truth.belief.clock_offset_sigma_s or truth.belief.clock_drift_sigma:
        travel_time_s += _clock_error_s(truth.belief, truth.time_s, random(Source.CLOCK))
    if plan.loss_probability:
        lost = random(Source.LOSS).random(len(travel_time_s)) < plan.loss_probability
        travel_time_s[lost] = np.nan
    return travel_time_s


def _detected(lottery: Lottery, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The exact time and the noise level of the arrival that is taken in each round trip."""
    rows, outcomes = lottery.travel_time_s.shape
    picked = (random.random(rows) >= lottery.thresholds).sum(axis=0, dtype=np.uint8)
    cells = np.arange(0, rows * outcomes, outcomes) + picked
    return lottery.travel_time_s.take(cells), lottery.timing_sigma_s.take(cells)


def _clock_error_s(belief: Belief, time_s: Floats, random: np.random.Generator) -> Floats:
    """How far the vehicle's clock is ahead of the beacons' in each cycle."""
    offset, drift = random.standard_normal(2)
    elapsed_s = time_s - time_s[0]
    return offset * belief.clock_offset_sigma_s + drift * belief.clock_drift_sigma * elapsed_s


def _falsify(
    travel_time_s: Floats, turnaround_s: Floats, plan: PingPlan, random: np.random.Generator
) -> None:
    """Move some replies, in place, by an exponentially distributed time."""
    draws = random.random((len(travel_time_s), 3))
    rows = np.flatnonzero(draws[:, 0] < plan.outlier_probability)
    early, quantile = draws[rows, 1] < plan.outlier_early_share, draws[rows, 2]
    true_s, earliest_s = travel_time_s[rows], turnaround_s[rows]

    # Early misses come from the part of the distribution that leaves a positive range. Clipping
    # them instead would pile up replies at a range of exactly zero.
    room_s = np.maximum(true_s - earliest_s, 0.0)
    quantile *= np.where(early, -np.expm1(-room_s / plan.outlier_delay_s), 1.0)
    miss_s = -plan.outlier_delay_s * np.log1p(-quantile)
    travel_time_s[rows] = np.maximum(true_s + np.where(early, -miss_s, miss_s), earliest_s)


def _depth_log(exact: DepthLog | None, belief: Belief, random: Streams) -> DepthLog | None:
    if exact is None:
        return None
    depth_m = exact.depth_m
    if belief.depth_sigma_m:
        depth_m = _gaussian(depth_m, belief.depth_sigma_m, random(Source.DEPTH))
    if belief.depth_bias_sigma_m:
        depth_m = depth_m + random(Source.DEPTH_BIAS).normal(0.0, belief.depth_bias_sigma_m)
    if belief.tide_amplitude_m:
        cycles = exact.time_s / belief.tide_period_s + random(Source.TIDE).random()
        depth_m = depth_m + belief.tide_amplitude_m * np.sin(math.tau * cycles)
    return DepthLog(exact.time_s, depth_m)


def _velocity_log(
    exact: Doppler | None, sensor: VelocitySensor | None, random: Streams
) -> VelocityLog | None:
    """The readings that have bottom lock, or None if there are none."""
    if exact is None or sensor is None:
        return None
    velocity_mps, kept = exact.velocity_mps, exact.locked
    if sensor.heading_sigma_deg or sensor.scale_sigma:
        velocity_mps = velocity_mps @ _misreading(sensor, random(Source.VELOCITY_BIAS)).T
    if sensor.sigma_mps:
        velocity_mps = _gaussian(velocity_mps, sensor.sigma_mps, random(Source.VELOCITY))
    if sensor.loss_probability:
        kept = kept & (random(Source.VELOCITY_LOSS).random(len(kept)) >= sensor.loss_probability)
    if kept.all():
        return VelocityLog(exact.time_s, velocity_mps)
    return VelocityLog(exact.time_s[kept], velocity_mps.compress(kept, 0)) if kept.any() else None


def _misreading(sensor: VelocitySensor, random: np.random.Generator) -> Floats:
    """The matrix that turns a velocity clockwise by the compass's bias, and scales it."""
    heading, scale = random.standard_normal(2)
    bias_rad = math.radians(heading * sensor.heading_sigma_deg)
    cos, sin = math.cos(bias_rad), math.sin(bias_rad)
    return (1 + scale * sensor.scale_sigma) * np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def _belief(belief: Belief, random: Streams) -> Belief:
    """Make the navigator wrong. The world stays as it is.

    Even with an absurd sigma, each value stays one that the scenario of a replay can state.
    """
    right = belief
    if np.count_nonzero(belief.beacon_sigma_m):
        sigma_m = belief.beacon_sigma_m[:, None]
        surveyed_m = _gaussian(belief.beacon_position_m, sigma_m, random(Source.SURVEY))
        belief = replace(belief, beacon_position_m=surveyed_m.clip(-limits.LARGEST, limits.LARGEST))
    if belief.sound_speed_sigma_mps:
        true_mps = belief.sound_speed_mps
        assumed_mps = random(Source.SOUND_SPEED).normal(true_mps, belief.sound_speed_sigma_mps)
        lowest_mps = max(LOWEST_BELIEVED_SPEED * true_mps, limits.SLOWEST_SOUND_MPS)
        assumed_mps = min(max(assumed_mps, lowest_mps), limits.FASTEST_SOUND_MPS)
        belief = replace(belief, sound_speed_mps=assumed_mps)
    if right.profile and belief is not right:
        scale = right.profile_scale * (belief.sound_speed_mps / right.sound_speed_mps)
        scale = min(max(scale, limits.LEAST_PROFILE_SCALE), limits.MOST_PROFILE_SCALE)
        speed_mps = nominal_speed_mps(right.profile, scale, belief.beacon_position_m)
        belief = replace(belief, profile_scale=scale, sound_speed_mps=speed_mps)
    if belief.fixed_depth_m is not None and belief.depth_sigma_m:
        assumed_m = random(Source.FIXED_DEPTH).normal(belief.fixed_depth_m, belief.depth_sigma_m)
        belief = replace(belief, fixed_depth_m=min(max(assumed_m, -limits.LARGEST), limits.LARGEST))
    return belief


def _gaussian(mean: Floats, sigma: Floats | float, random: np.random.Generator) -> Floats:
    """Like `random.normal`, which is slower on arrays of means."""
    values = random.standard_normal(mean.shape)
    values *= sigma
    values += mean
    return values
