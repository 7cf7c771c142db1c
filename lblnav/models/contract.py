"""The two contracts between the estimators and the models: a state block, and a sensor.

The state x begins with position and velocity, `[east, north, depth]` each. With an IMU, the
attitude and its biases come next. The blocks that the sensors read follow, but for those that are
not in doubt.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lblnav._jit import Record, Table, inline, record_type
from lblnav.records import Floats, Log, Vector

MOTION = 6  # states of position and velocity
ATTITUDE, CARRIED, INERTIAL = 6, 9, 15  # with an IMU: heading, pitch and roll, and then its biases
MOST_STATES = 328
MOST_ENTRIES = 104  # of F and Q together, besides the diagonal of ones
HORIZONTAL, VERTICAL = range(2)  # the two kinds of process noise
BATCH_REPLIES = 2**17  # of a long log that are made measurements at once, which limits the memory
SIGMA_FLOOR = 1e-3  # in m or m/s: zero noise is valid, but infinite weights are not

# One number from one sensor. Those that a sensor gives for one instant are an epoch.
MEASUREMENT = record_type(
    time_s=float,
    value=float,  # NaN for none, such as a reply that did not come
    variance=float,  # of its noise, as stated
    sent_s=float,  # for a range: when the ping left the vehicle, from `time_s`,
    received_s=float,  # when the reply reached it,
    site_m=(float, (2, 3)),  # and where the beacon was when it heard, and when it replied
    arm_m=(np.float32, (2, 3)),  # the sensor's lever arm, at sending and at reception: see `pose`
    rate=np.float32,  # how fast the value changes
    channel=np.int16,  # the axis, or the beacon
    sensor=np.int8,
    last=np.bool_,  # of its epoch
)
# A measurement's model about one state. The caller fills x and the next four, and zeroes the rest.
LINEARISATION = record_type(
    H=(float, MOST_STATES),  # the gradient of the expected value by the state
    x=(float, MOST_STATES),
    time_s=float,  # at which x holds
    process_noise=(float, 2),  # the density of white acceleration, in m²/s³
    acceleration_mps2=(float, 3),  # as far as it is known
    heading_variance=float,  # where the heading is a state
    residual=float,  # measured minus expected
    variance=float,  # of what the model leaves out, which adds to R
    curvature=float,  # the second derivative of the expected value by the position
    site=int,  # the first state of a site that is so vague that it counts in that too, or 0
)
# F and Q of one step in time. The caller fills the first seven, and the blocks add entries.
TRANSITION = record_type(
    correction=(float, MOTION),  # for a reset: how far the estimate has just been moved
    dt_s=float,
    process_noise=(float, 2),
    given=np.bool_,  # whether the next three are, which only an IMU needs:
    time_s=float,  # the step's end,
    x=(float, INERTIAL),  # and the state at its start
    variance=(float, INERTIAL),
    dense=np.bool_,  # then the first states go to `moved`, and `columns` are their rows of F
    moved=(float, CARRIED),
    columns=(float, (INERTIAL, CARRIED)),
    fresh=(float, 3),  # the variance of each angle that was found anew, or 0
    acceleration_mps2=(float, 3),
    work=(float, CARRIED),
    carries=int,
    noises=int,
    carry=(record_type(to=int, origin=int, factor=float, rest=float), MOST_ENTRIES),
    noise=(record_type(i=int, j=int, covariance=float), MOST_ENTRIES),
)


class Label(NamedTuple):
    """How a state is shown: as `origin + factor · state`, under a name that ends in its unit."""

    name: str
    factor: float = 1.0
    origin: float = 0.0


class Block(NamedTuple):
    """Some states that belong together.

    `transition(step, settings)` is a kernel that gives F and Q for `step.dt_s`, by `carry` and
    `add_noise`. A block without one is constant. `reset` gives in the same way the F that follows
    `step.correction`. The model puts the index of the block's first state into `settings.first`.
    """

    name: str
    mean: Floats  # before the first measurement
    variance: Floats
    transition: Callable[..., None] | None = None
    settings: Record = None
    reset: Callable[..., None] | None = None
    per_channel: bool = False  # each channel has states of its own, which are noise to a single fix
    fault_variance: float = 0.0  # of its first state, once that is suspected though not declared
    suspected: "Block | None" = None  # or what takes its place then
    labels: tuple[Label, ...] = ()  # of its last states
    vague: tuple[tuple[int, float], ...] = ()  # each `site` in it, and the depth that it adds to
    keeps: object = None  # what `settings` points to


class Sensor(NamedTuple):
    """A sensor's model.

    `linearise(measurement, about, settings)` is a kernel that fills a `LINEARISATION`. For each
    block that it `reads`, the model puts the index of the first state into the field of `settings`
    that has the block's name, or 0 if the block is not in doubt.
    """

    name: str
    measurements: Callable[[Log], Table]  # gives its part of a log, in the order of the times
    linearise: Callable[..., None]
    settings: Record
    outlier_span: float  # a wild value is taken to fall anywhere in a span this wide
    reads: tuple[Block, ...] = ()
    table: Record = None  # a fourth argument for `linearise`, too large to copy
    aids: bool = False  # whether it measures the horizontal motion
    drift_variance: float = 0.0  # and of the share by which its errors turn and stretch a way
    fixes: bool = False  # whether it measures the whole position
    ranging: bool = False  # then each epoch is a cycle, and each channel a beacon
    batches: Callable[[Log], Iterator[Table]] | None = None  # and the same, some cycles at a time
    common_offsets: tuple[str, ...] = ()  # the blocks whose first state adds to all ranges alike
    hyperbolic: bool = False  # then such an offset lasts for one cycle only


def constant(name: str, sigma: float, *labels: Label) -> Block:
    """One state that does not change."""
    return Block(name, np.zeros(1), np.array([sigma**2]), labels=labels)


def attitude_state(log: Log, arm_m: Vector) -> int:
    """Where the attitude that turns a lever arm begins in the state, or 0 if none has to."""
    return ATTITUDE if log.imu and any(arm_m) else 0


def readings(time_s: Floats, values: Floats, sigma: float) -> Table:
    """The measurements of a sensor that gives a row of `values` (times, channels) at each time."""
    table = np.zeros(values.shape, MEASUREMENT)
    table["time_s"], table["value"] = time_s[:, None], values
    table["variance"], table["channel"] = max(sigma, SIGMA_FLOOR) ** 2, range(values.shape[1])
    table["last"][:, -1] = True
    return table.ravel()


def from_sites(site_m: Floats, range_m: ArrayLike = 0.0) -> Table:
    """Ranges to a vehicle at rest, from sites (..., 3)."""
    replies = np.zeros(site_m.shape[:-1], MEASUREMENT)
    replies["site_m"], replies["value"] = site_m[..., None, :], range_m
    return replies


@inline
def carry(step: Record, to: int, origin: int, factor: float, rest: float) -> None:
    """x[to] += factor·(x[origin] - rest). F is the product of these, in their order."""
    entry = step.carry[step.carries]
    entry.to, entry.origin, entry.factor, entry.rest = to, origin, factor, rest
    step.carries += 1


@inline
def add_noise(step: Record, i: int, j: int, covariance: float) -> None:
    """Add to Q[i, j], and off the diagonal to Q[j, i] too."""
    entry = step.noise[step.noises]
    entry.i, entry.j, entry.covariance = i, j, covariance
    step.noises += 1
