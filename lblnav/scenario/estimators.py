"""The `[[estimators]]` tables."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, WrapValidator, model_validator

from lblnav.scenario.plugins import function_at_hand, is_plugin, key_fault, parameters_of
from lblnav.scenario.profiles import ProfileSource
from lblnav.scenario.sensors import DelaySigma, HeadingSigma, ScaleSigma
from lblnav.scenario.table import Name, NotNegative, Positive, SoundSpeed, SpeedChange, Table


class _Estimator(Table):
    name: Name
    """Its name in the results. The default is the method."""
    gate_sigma: Annotated[Positive, Field(ge=1)] = 4.0
    """A reply is rejected as false if it misses its prediction by more than this many sigmas."""
    timing_sigma_s: NotNegative | None = None
    """Assumed timing noise of all beacons."""
    position_sigma_m: NotNegative | None = None
    """Assumed survey error of all beacons."""
    turnaround_sigma_s: DelaySigma | None = None
    """Assumed turnaround error of all beacons."""
    delay_sigma_s: DelaySigma | None = None
    """Assumed `pings.delay_sigma_s`."""
    depth_sigma_m: NotNegative | None = None
    """Assumed `sensors.depth.sigma_m`."""
    depth_bias_sigma_m: NotNegative | None = None
    """Assumed `sensors.depth.bias_sigma_m`."""
    depth_scale_sigma: ScaleSigma | None = None
    """Assumed `sensors.depth.scale_sigma`."""
    sound_speed_mps: SoundSpeed | None = None
    """Assumed constant sound speed, with straight rays."""
    profile: ProfileSource | None = None
    """Assumed `ocean.profile`, in any of its forms."""
    sound_speed_sigma_mps: NotNegative | None = None
    """Assumed `ocean.sound_speed_sigma_mps`."""
    sound_speed_wander_mps: SpeedChange | None = None
    """Assumed `ocean.sound_speed_wander_mps`."""
    sound_speed_wander_s: Annotated[Positive, Field(ge=1)] | None = None
    """Assumed `ocean.sound_speed_wander_s`."""
    sound_speed_tide_mps: SpeedChange | None = None
    """Assumed `ocean.sound_speed_tide_mps`."""
    sound_speed_gradient_mps_per_km: SpeedChange | None = None
    """Assumed `ocean.sound_speed_gradient_mps_per_km`."""
    ignore: tuple[Literal["depth", "velocity", "attitude", "gnss", "imu"], ...] = ()
    """Sensors whose readings this estimator does not get."""

    @model_validator(mode="before")
    @classmethod
    def _name_after_method(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "method" in keys:
            return {"name": keys["method"], **keys}
        return keys

    alternatives = "sound_speed_mps", "profile"


class Nls(_Estimator):
    """A weighted nonlinear least-squares fix for each cycle."""

    method: Literal["nls"]


class Rls(_Estimator):
    """Recursive weighted least squares, one reply at a time."""

    method: Literal["rls"]
    forgetting: Annotated[Positive, Field(le=1)] = 1.0
    """The forgetting factor: the largest share of its weight that a reply keeps from one cycle to
    the next."""


class _Filter(_Estimator):
    velocity_walk_mps: Positive | None = None
    """Process noise: the sigma of the velocity's change in one second. By default the filter learns
    it."""
    velocity_sigma_mps: NotNegative | None = None
    """Assumed `sensors.velocity.sigma_mps`."""
    heading_sigma_deg: HeadingSigma | None = None
    """Assumed `sensors.velocity.heading_sigma_deg`."""
    velocity_scale_sigma: ScaleSigma | None = None
    """Assumed `sensors.velocity.scale_sigma`."""


class Ekf(_Filter):
    """An iterated extended Kalman filter on position and velocity."""

    method: Literal["ekf"]


class Smoother(_Filter):
    """The best track after the dive, from the whole log."""

    method: Literal["smoother"]


class DeadReckoning(_Filter):
    """Dead reckoning from the first acoustic fix. It needs a Doppler log or an IMU."""

    method: Literal["dead_reckoning"]


class Plugin(_Estimator):
    """A user's estimator. Any key that the others do not share is its own."""

    model_config = ConfigDict(extra="allow")
    method: str
    gate_sigma: Annotated[Positive, Field(ge=1)] | None = None  # type: ignore[assignment]

    def keys_for(self, function: Callable[..., Any]) -> dict[str, Any]:
        """Its own keys, and those of the shared ones that are given and that the function names."""
        named = {*parameters_of(function), "gate_sigma"} - {"name", "method"}
        shared = {key: value for key, value in self if key in named and value is not None}
        return shared | (self.model_extra or {})

    @model_validator(mode="after")
    def _takes_its_keys(self) -> Self:
        function = function_at_hand(self.method)
        if function and (fault := key_fault(self.method, function, self.keys_for(function))):
            raise ValueError(fault)
        return self


def _or_plugin(keys: Any, built_in: Callable[[Any], Any]) -> Any:
    if isinstance(keys, Plugin) or (isinstance(keys, dict) and is_plugin(keys.get("method"))):
        return Plugin.model_validate(keys)
    return built_in(keys)


BuiltIn = Nls | Rls | Ekf | Smoother | DeadReckoning
if TYPE_CHECKING:
    Estimator = BuiltIn | Plugin
else:
    Estimator = Annotated[BuiltIn, Field(discriminator="method"), WrapValidator(_or_plugin)]
