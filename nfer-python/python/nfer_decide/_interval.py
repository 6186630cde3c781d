"""One interval."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ._dates import Dating, Time


@dataclass(frozen=True, slots=True)
class Interval:
    """A named period of time with data. Times are dates if the trace's were."""

    name: str
    start: Time
    end: Time
    map: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The keys that it has, and their values."""
    ticks: tuple[int, int] | None = field(default=None, repr=False, compare=False)
    """The start and the end of a derived interval, exact where a `datetime` has no nanoseconds."""


def dated(
    name: str, start: int, end: int, values: dict[str, Any], clock: Dating | None, keys: Mapping[str, Dating | None]
) -> Interval:
    """An interval from ticks. `clock` converts its start and end, and `keys` the values that are times."""
    for key, value in values.items():
        if type(value) is int and (dating := keys.get(key)):
            values[key] = dating.time(value)
    if clock is None:
        return Interval(name, start, end, values, (start, end))
    return Interval(name, clock.time(start), clock.time(end), values, (start, end))
