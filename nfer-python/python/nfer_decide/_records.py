"""Dicts as the columns that the compiled module reads."""

import sys
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

from ._dates import DAY, MICROSECOND, nanoseconds
from ._errors import TraceError
from ._interval import Interval
from ._options import digits

NAME = "<records>"
_DEEPEST = 64
_WORD = 2**63

TimeType: TypeAlias = tuple[bool, str | None, int]
"""Whether a column holds lengths of time and not dates, its zone, and its unit in nanoseconds."""


class Nanoseconds(NamedTuple):
    """A date since 1970, or a length of time, that is too fine for Python's own types."""

    length: int
    is_elapsed: bool
    zone: str | None


class Records:
    """A column for each key that some record has. A dict within one gives keys such as `outer.inner`."""

    def __init__(self, records: Iterable[object]) -> None:
        self.height = 0
        self.columns: dict[str, list[object]] = {}
        self.time_types: dict[str, TimeType] = {}
        for record in records:
            if isinstance(record, Interval):
                record = {"name": record.name, "start": record.start, "end": record.end, "map": record.map}
            if not isinstance(record, Mapping):
                raise self._refusal(f"an event is a dict or an Interval, not {type(record).__name__}")
            self._add("", record, 1)
            self.height += 1
        for column in self.columns.values():
            column += [None] * (self.height - len(column))

    def _refusal(self, message: str) -> TraceError:
        row = self.height + 1
        return TraceError(f"{message}\n --> {NAME}:{row}", message, NAME, row)

    def _add(self, prefix: str, record: Mapping[Any, Any], depth: int) -> None:
        for key, value in record.items():
            if not isinstance(key, str):
                raise self._refusal(f"a key is a string, not {key!r}")
            heading, kind = prefix + key, type(value)
            if not ((kind is str and value.isascii()) or kind is float or (kind is int and -_WORD <= value < _WORD)):
                if isinstance(value, Mapping) and depth < _DEEPEST:
                    self._add(heading + ".", value, depth + 1)
                    continue
                value = self._plain(heading, value)
            column = self.columns.setdefault(heading, [])
            if len(column) > self.height:
                raise self._refusal(f"the key `{heading}` comes twice")
            if len(column) < self.height:
                column += [None] * (self.height - len(column))
            column.append(value)

    def _plain(self, heading: str, value: Any) -> object:
        """A value in one of the forms that `Plain` in records.rs takes."""
        numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
        if value is None or (pandas and (value is pandas.NA or value is pandas.NaT)):
            return None
        if numpy and isinstance(value, numpy.generic):
            if value.dtype.kind in "Mm" and type(value.item()) is int and "ns" in value.dtype.name:
                return self._time(heading, value.item(), value.dtype.kind == "m", None, 1)
            value = float(str(value)) if value.dtype.kind == "f" else value.item()
        match value:
            case None | bool() | float():
                return value
            case str():
                try:
                    return value.encode().decode()
                except UnicodeError as error:
                    raise self._refusal(f"the column `{heading}` holds a string that is not Unicode") from error
            case int():
                return value if -_WORD <= value < _WORD else (digits(value),)
            case Decimal():
                return (format(value, "f"),) if value.is_finite() else float("nan" if value.is_nan() else value)
            case datetime():
                zone = None if value.utcoffset() is None else getattr(value.tzinfo, "key", None) or "UTC"
                return self._time(heading, nanoseconds(value), False, zone, MICROSECOND)
            case date():
                return self._time(heading, nanoseconds(value), False, None, DAY)
            case timedelta():
                return self._time(heading, nanoseconds(value), True, None, MICROSECOND)
            case Nanoseconds(length, is_elapsed, zone):
                return self._time(heading, length, is_elapsed, zone, 1)
            case time():
                return value.isoformat()
            case Enum():
                return value.name
        raise self._refusal(
            f"the column `{heading}` holds a {type(value).__name__}, which an event cannot; "
            "leave it out, or convert it to a number, a string, a Boolean or a date"
        )

    def _time(self, heading: str, length: int, is_elapsed: bool, zone: str | None, unit: int) -> object:
        unit = unit if length % unit == 0 else 1
        if abs(length // unit) >= _WORD:
            raise self._refusal(f"the column `{heading}` holds a time that is too large")
        self.time_types.setdefault(heading, (is_elapsed, zone, unit))
        return "elapsed" if is_elapsed else "instant" if zone else "local", length // unit, unit
