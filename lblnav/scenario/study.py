"""The `[study]` table."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from lblnav.scenario.limits import MOST_JOBS, MOST_RUNS
from lblnav.scenario.table import Count, Table


class Study(Table):
    """Settings of [`lblnav study`](studies.md). The command's options override them."""

    runs: Annotated[Count, Field(le=MOST_RUNS)] = 100
    """How many runs to make at each point of the sweep."""
    sweep: dict[str, list[Any]] = Field(default={})
    """Dotted keys, each with its values: `{"pings.interval_s" = [1, 2, 4]}`. Each combination is
    a point. The value `""` removes the key."""
    jobs: Annotated[Count, Field(le=MOST_JOBS)] | None = None
    """How many processes to use. The default is one for each core."""

    @field_validator("sweep", mode="before")
    @classmethod
    def _flat(cls, sweep: Any) -> Any:
        if not isinstance(sweep, Mapping):
            raise ValueError('must be a table, such as {"pings.interval_s" = [1, 2, 4]}')
        return dict(_dotted(sweep))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """TOML reads a dotted key without quotes as tables within tables."""
    for key, values in table.items():
        if isinstance(values, Mapping) and values:
            yield from _dotted(values, f"{prefix}{key}.")
        elif isinstance(values, list) and values:
            yield f"{prefix}{key}", ["" if value is None else value for value in values]
        else:
            raise ValueError(f"{prefix}{key} needs a list of one or more values, such as [1, 2, 4]")
