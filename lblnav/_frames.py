"""The way out to pandas, which lblnav does not need and so does not install."""

import math
from collections.abc import Mapping
from typing import Any


def data_frame(data: Any) -> Any:
    """A `pandas.DataFrame` with a copy of these columns, or rows."""
    try:
        import pandas
    except ModuleNotFoundError as error:
        if error.name != "pandas":
            raise
        text = "to_pandas() needs pandas, which is not installed; run: pip install pandas"
        raise ModuleNotFoundError(text, name="pandas") from None
    return pandas.DataFrame(data, copy=True)


def with_nan(figures: Mapping[str, Any]) -> dict[str, Any]:
    """NaN in place of None, so that a column of missing figures is still one of numbers."""
    return {key: math.nan if value is None else value for key, value in figures.items()}
