"""Prepares a pandas or Polars frame for reading: as an Arrow stream, or as dicts where Arrow would change a value.

Neither library is imported here. A caller who has such a frame has imported it already.
"""

import sys
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from ._errors import TraceError, UsageError
from ._records import Nanoseconds


class Capsule:
    """An Arrow stream that has been made already."""

    def __init__(self, capsule: object) -> None:
        self._capsule = capsule

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._capsule


def exportable(frame: Any) -> Any:
    """A frame in a form that Arrow can carry, or else its rows."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if polars and isinstance(frame, polars.LazyFrame):
        frame = frame.collect()
    if polars and isinstance(frame, polars.DataFrame):
        return _of_polars(frame, polars)
    if pandas and isinstance(frame, pandas.DataFrame):
        return _of_pandas(frame, pandas)
    # A column of structs is exported as a table, which has no way to say that a whole row is missing.
    nulls = 0 if hasattr(frame, "columns") else getattr(frame, "null_count", 0)
    if nulls() if callable(nulls) else nulls:
        message = "a row of this column of structs is null, and so is no event; drop such rows first"
        raise TraceError(message, message)
    return frame


def _rows(headings: list[str], rows: Iterable[Iterable[object]]) -> Iterator[dict[str, object]]:
    return (dict(zip(headings, row, strict=True)) for row in rows)


def _of_polars(frame: Any, polars: Any) -> Any:
    def needs_rows(dtype: Any, is_nested: bool) -> bool:
        if isinstance(dtype, polars.Struct):
            return any(needs_rows(field.dtype, True) for field in dtype.fields)
        name = dtype.base_type().__name__
        return name in ("Object", "Int128", "UInt128") or (is_nested and name == "Null")

    def values(column: Any) -> Iterable[object]:
        """A column's values. Times in nanoseconds stay counts, since `datetime` would round them."""
        dtype = column.dtype
        if isinstance(dtype, polars.Struct):
            return _rows(column.struct.fields, zip(*map(values, column.struct.unnest()), strict=True))
        if getattr(dtype, "time_unit", None) != "ns":
            return list(column.to_list())
        is_elapsed, zone = isinstance(dtype, polars.Duration), getattr(dtype, "time_zone", None)
        return [None if count is None else Nanoseconds(count, is_elapsed, zone) for count in column.to_physical()]

    if any(needs_rows(dtype, False) for dtype in frame.dtypes):
        return _rows(frame.columns, zip(*map(values, frame), strict=True))
    return frame.cast({polars.Null: polars.Boolean}) if polars.Null in frame.dtypes else frame


def _of_pandas(frame: Any, pandas: Any) -> Any:
    def mixes_dates(column: Any) -> bool:
        """Whether a column mixes dates, naive times and times with a zone.

        Arrow would give all values the type of the first, and so drop a time of day or a zone.
        """
        if column.dtype != object or pandas.api.types.infer_dtype(column) not in ("date", "datetime"):
            return False
        return len({isinstance(it, datetime) and (it.tzinfo is None,) for it in column.dropna()}) > 1

    # Arrow stores a RangeIndex only as metadata, so a named one must become a column first.
    if isinstance(frame.index, pandas.RangeIndex) and frame.index.name not in (None, *frame):
        frame = frame.reset_index()
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    if not any(map(mixes_dates, [*(column for _, column in frame.items()), *levels])):
        try:
            return Capsule(frame.__arrow_c_stream__())
        except (ImportError, AttributeError, OverflowError, TypeError, ValueError, NotImplementedError):
            # pyarrow is missing, or a column of objects has integers too large for it or mixed types.
            pass
    if isinstance(frame.index, pandas.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis(None if "datetime" in frame else "datetime")
    frame = frame.reset_index([name for name in frame.index.names if name not in (None, *frame)])
    if not frame.columns.is_unique:
        raise UsageError("two columns of the frame have the same heading")
    return _rows(list(map(str, frame.columns)), frame.itertuples(index=False, name=None))
