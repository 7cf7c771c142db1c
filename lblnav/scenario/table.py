"""What every table of a scenario file has in common, and the kinds of value that keys take."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from lblnav.scenario.limits import FASTEST_SOUND_MPS, LARGEST, SLOWEST_SOUND_MPS, SMALLEST

# Strict, so that `true` or "5" is not taken for a number. Integers still pass.
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=SMALLEST, le=LARGEST)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
SoundSpeed = Annotated[float, Field(strict=True, ge=SLOWEST_SOUND_MPS, le=FASTEST_SOUND_MPS)]
Probability = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Flag = Annotated[bool, Field(strict=True)]
Decibels = Annotated[float, Field(strict=True, ge=-300, le=300)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Coordinate = Number  # with room for any map grid
Position = tuple[Coordinate, Coordinate, Coordinate]


class Table(BaseModel):
    """A table of a scenario file. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
