"""The `[sensors.imu]` table: gyros and accelerometers, by grade."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from lblnav.ocean.earth import STANDARD_GRAVITY_MPS2
from lblnav.scenario.table import NotNegative, Positive, Table

RADPS_PER_DEG_PER_H = math.radians(1) / 3600
MPS2_PER_UG = 1e-6 * STANDARD_GRAVITY_MPS2


class ImuErrors(NamedTuple):
    """One sigma for each axis, in radians, metres and seconds. Noises are per √Hz."""

    gyro_noise: float
    gyro_bias: float  # constant
    gyro_drift: float  # a further bias that wanders
    accel_noise: float
    accel_bias: float
    accel_drift: float
    drift_time_s: float  # in which the correlation of that wandering falls to 1/e


# The keys of `ImuSensor`, in their order and units. docs/simulation.md gives the source of each
# figure: data sheets of Honeywell's HG9900 and HG1700 and Xsens's MTi-1; El-Sheimy and Youssef,
# Satellite Navigation 1:2, 2020, table 1; and the examples with Groves's textbook of 2013. The
# drifts of the two better grades, and the three times, are assumed.
GRADES = {
    "navigation": (0.002, 0.01, 0.003, 20.0, 50.0, 10.0, 3600.0),
    "tactical": (0.125, 1.0, 0.3, 100.0, 1000.0, 50.0, 1000.0),
    "mems": (0.42, 200.0, 10.0, 120.0, 10_000.0, 30.0, 300.0),
}
TO_SI = (60 * RADPS_PER_DEG_PER_H, *[RADPS_PER_DEG_PER_H] * 2, *[MPS2_PER_UG] * 3, 1.0)


class ImuSensor(Table):
    """An inertial measurement unit at the vehicle's reference point. The latitude comes from
    `[origin]`. [Simulation](simulation.md#the-imu) lists the errors of each grade."""

    grade: Literal["navigation", "tactical", "mems"]
    """The class of instrument, which supplies any error figure that is left out."""
    interval_s: Annotated[Positive, Field(le=0.2)] = 0.01
    """Time between readings."""
    gyro_noise_deg_per_sqrt_h: NotNegative | None = None
    """The gyros' angle random walk."""
    gyro_bias_sigma_deg_per_h: NotNegative | None = None
    """Constant bias of each gyro."""
    gyro_drift_sigma_deg_per_h: NotNegative | None = None
    """Slow random drift of each gyro's bias."""
    accel_noise_ug_per_sqrt_hz: NotNegative | None = None
    """The accelerometers' noise density."""
    accel_bias_sigma_ug: NotNegative | None = None
    """Constant bias of each accelerometer."""
    accel_drift_sigma_ug: NotNegative | None = None
    """Slow random drift of each accelerometer's bias."""
    drift_time_s: Positive | None = None
    """Correlation time of the drift of the biases."""

    @property
    def errors(self) -> ImuErrors:
        """The figures of the grade, or those given in their place."""
        given = [value for key, value in self if key not in ("grade", "interval_s")]
        each = zip(given, GRADES[self.grade], TO_SI, strict=True)
        return ImuErrors(*((usual if own is None else own) * unit for own, usual, unit in each))
