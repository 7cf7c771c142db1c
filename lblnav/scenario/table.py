"""What every table of a scenario file has in common, and the kinds of value that keys take."""

import ast
import inspect
import reprlib
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, WrapValidator, model_validator

from lblnav.scenario import limits


def row_of(meaning: str) -> WrapValidator:
    """Let a list of fixed length say what it must be, such as "two numbers, [east, north]"."""

    def check(given: Any, validate: Any) -> Any:
        try:
            return validate(given)
        except ValidationError as error:
            if any(each["type"] == "missing" or not each["loc"] for each in error.errors()):
                raise ValueError(f"must be {meaning}, not {shown(given)}") from None
            raise  # the list has the right length, and a value in it is wrong

    return WrapValidator(check)


def shown(value: Any) -> str:
    """A value as a message quotes it: cut short, and with `true` spelled as in TOML."""
    return str(value).lower() if isinstance(value, bool) else reprlib.repr(value)


# Strict, so that `true` or "5" is not taken for a number. Integers still pass.
Number = Annotated[float, Field(strict=True, ge=-limits.LARGEST, le=limits.LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=limits.SMALLEST, le=limits.LARGEST)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=limits.LARGEST)]
SpeedChange = Annotated[NotNegative, Field(le=50)]
SoundSpeed = Annotated[Number, Field(ge=limits.SLOWEST_SOUND_MPS, le=limits.FASTEST_SOUND_MPS)]
Probability = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Flag = Annotated[bool, Field(strict=True)]
Decibels = Annotated[float, Field(strict=True, ge=-300, le=300)]
Name = Annotated[str, Field(min_length=1, max_length=limits.LONGEST_NAME)]
Position = Annotated[tuple[Number, Number, Number], row_of("three numbers, [east, north, depth]")]


@cache
def descriptions(form: type) -> dict[str, str]:
    """The docstring under each key. Pydantic could read them, but would do so at every start."""
    found = {key: x for base in form.__bases__[::-1] for key, x in descriptions(base).items()}
    if issubclass(form, Table):
        own: Any = ast.parse(inspect.getsource(form)).body[0]
        for pair in pairwise(own.body):
            match pair:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                    found[key] = inspect.cleandoc(text)
    return found


def _describe(schema: dict[str, Any], form: type) -> None:
    for key, text in descriptions(form).items():
        schema["properties"][key]["description"] = text


class Table(BaseModel):
    """A table of a scenario file. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, json_schema_extra=_describe
    )
    alternatives: ClassVar[tuple[str, ...]] = ()  # two keys, of which one at most may be given

    @model_validator(mode="after")
    def _one_alternative(self) -> Self:
        if sum(getattr(self, key) is not None for key in self.alternatives) > 1:
            raise ValueError(f"give {' or '.join(self.alternatives)}, not both")
        return self


def forms_of(annotation: Any) -> Iterator[type[Table]]:
    """The kinds of table that a key with this annotation may hold."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for inner in get_args(annotation):
        yield from forms_of(inner)


def tag_of(form: type[Table]) -> str:
    """The word that picks this form of a table, such as "circle": its key with only one value."""
    values = (get_args(field.annotation) for field in form.model_fields.values())
    return next(each[0] for each in values if len(each) == 1 and isinstance(each[0], str))
