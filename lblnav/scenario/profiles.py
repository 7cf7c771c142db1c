"""The forms of a `profile` key, and the way from one to the `Profile` of a whole water column."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from lblnav.errors import InputError, warn
from lblnav.ocean import Profile, shapes
from lblnav.ocean.cleaning import extended
from lblnav.scenario.mistakes import advice
from lblnav.scenario.table import Number, Table

DEEPEST_M = 20_000.0  # well below any sea
Depth = Annotated[float, Field(strict=True, ge=0, le=DEEPEST_M)]
Thickness = Annotated[float, Field(strict=True, ge=0.1, le=DEEPEST_M)]
Speed = Annotated[float, Field(strict=True, ge=100, le=10_000)]
SHAPES = ("table", "munk", "gradient", "thermocline")

# Where no seabed is given, a profile that has to be extended or made up goes this far below all
# that is in the water, and half as far again. That allows for rays that dip on their way.
MARGIN_M = 100.0
MARGIN_FACTOR = 1.5


class SpeedTable(Table):
    """Speeds at given depths, linear in between. `shape` may be left out."""

    shape: Literal["table"]
    depth_m: Annotated[tuple[Depth, ...], Field(min_length=2)]
    """Depths, in increasing order."""
    sound_speed_mps: Annotated[tuple[Speed, ...], Field(min_length=2)]
    """The sound speed at each depth."""

    @model_validator(mode="after")
    def _in_rows(self) -> Self:
        Profile(self.depth_m, self.sound_speed_mps)  # which refuses rows that make no profile
        return self


class Munk(Table):
    """Munk's deep sound channel. `profile = "munk"` gives the canonical one."""

    shape: Literal["munk"]
    axis_mps: Speed = 1500.0
    """The lowest speed."""
    axis_depth_m: Depth = 1300.0
    """The depth of the lowest speed."""
    scale_m: Thickness = 1300.0
    """The width of the channel."""
    epsilon: Annotated[Number, Field(ge=0, le=1)] = 0.00737
    """The strength of the channel."""


class Gradient(Table):
    """A speed that changes evenly with depth, in which rays are circles."""

    shape: Literal["gradient"]
    surface_mps: Speed = 1500.0
    """The speed at the surface."""
    gradient_per_s: Number = 0.016
    """The increase in m/s for each metre of depth. Pressure alone gives about 0.016."""


class Thermocline(Table):
    """Two uniform layers, with a linear change between them."""

    shape: Literal["thermocline"]
    surface_mps: Speed = 1520.0
    """The speed of the upper layer."""
    deep_mps: Speed = 1490.0
    """The speed of the lower layer."""
    depth_m: Thickness = 40.0
    """Depth of the middle of the thermocline."""
    thickness_m: Thickness = 20.0
    """Thickness of the thermocline."""


def _spelled_out(given: Any) -> Any:
    """Take a shape's name, rows of depth and speed, or a table with no `shape`, for the table."""
    if isinstance(given, str) and given in SHAPES:
        return {"shape": given}
    if isinstance(given, list | tuple):
        if not all(isinstance(row, list | tuple) and len(row) == 2 for row in given):
            raise ValueError("each row must be two numbers, [depth, sound speed]")
        given = {"depth_m": [z for z, _ in given], "sound_speed_mps": [c for _, c in given]}
    if isinstance(given, dict):
        given = {"shape": "table", **given}
        if (shape := given["shape"]) not in SHAPES:
            raise ValueError(f"unknown shape {shape!r}; {advice(str(shape), SHAPES, 'shapes')}")
    return given


def _form(given: Any) -> str:
    return given["shape"] if isinstance(given, dict) else getattr(given, "shape", "file")


ProfileSource = Annotated[
    Annotated[Path, Tag("file")]
    | Annotated[SpeedTable, Tag("table")]
    | Annotated[Munk, Tag("munk")]
    | Annotated[Gradient, Tag("gradient")]
    | Annotated[Thermocline, Tag("thermocline")],
    Discriminator(_form),
    BeforeValidator(_spelled_out),
]


class Column(NamedTuple):
    """How deep the water is, and how deep it is used."""

    seabed_m: float | None
    deepest_m: float  # of the beacons and the vehicle
    leeway_m: float = 0.0  # how much deeper than that they may come to be believed

    def profile(self, source: ProfileSource, casts: Mapping[Path, Profile], key: str) -> Profile:
        """The profile that a key names, down to the seabed.

        Parameters
        ----------
        source : ProfileSource
            The key's value: a file, a table of speeds or a shape.
        casts : mapping of Path to Profile
            The files, which have been read.
        key : str
            The key's name, for messages.

        Returns
        -------
        Profile
            Cut at the seabed, or extended to it. One that fits comes back as it is.
        """
        needed_m = max(self.deepest_m, 0.0) + self.leeway_m
        bottom_m = self.seabed_m or min(MARGIN_FACTOR * needed_m + MARGIN_M, DEEPEST_M)
        if (self.seabed_m or needed_m) > DEEPEST_M:
            raise InputError(f"{key}: no profile reaches below {DEEPEST_M:g} m. Check the depths.")
        if isinstance(source, Path):
            if source not in casts:
                raise InputError(f"{key}: {source} was not read. Pass its profile in `inputs`.")
            profile = casts[source]
        elif isinstance(source, SpeedTable):
            profile = Profile(source.depth_m, source.sound_speed_mps)
        else:
            make = getattr(shapes, source.shape)
            try:
                return make(bottom_m, **source.model_dump(exclude={"shape"}))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None

        end_m = float(profile.depth_m[-1])
        if self.seabed_m and end_m > self.seabed_m:
            above_m = profile.depth_m[profile.depth_m < bottom_m]
            depth_m = np.append(above_m if len(above_m) else 0.0, bottom_m)
            return Profile(depth_m, profile.speed_at(depth_m))
        if end_m >= (self.seabed_m or needed_m):
            return profile
        if end_m < self.deepest_m:
            text = (
                f"{key}: it ends at {end_m:g} m, and the beacons or the vehicle reach "
                f"{self.deepest_m:g} m. It is extended to {bottom_m:g} m with speeds that were "
                "not measured; give a deeper one if you can."
            )
            warn(text)
        return extended(profile, bottom_m)
