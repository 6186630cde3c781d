"""Ticks as dates and lengths of time, and back."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

Time: TypeAlias = int | datetime | date | timedelta

MICROSECOND = 1000
DAY = 86_400 * 10**9
_EPOCH = datetime(1970, 1, 1)


class Dating(NamedTuple):
    """How ticks are converted back to the dates or lengths of time that they were read from."""

    is_elapsed: bool
    """Whether they are lengths of time, and not dates."""
    zone: str | None
    unit: int
    """The unit of the column that they came from, in nanoseconds."""
    tick: int
    """The length of a tick, in nanoseconds."""

    def time(self, ticks: int) -> Time:
        """The time of some ticks, rounded down to a microsecond. One beyond Python's range stays a number."""
        nanoseconds = ticks * self.tick
        try:
            length = timedelta(microseconds=nanoseconds // MICROSECOND)
            if self.is_elapsed:
                return length
            if self.zone is not None:
                return (_EPOCH + length).replace(tzinfo=UTC).astimezone(zone_named(self.zone))
            return (_EPOCH + length).date() if self.unit == DAY and nanoseconds % DAY == 0 else _EPOCH + length
        except OverflowError:
            return ticks


@cache
def zone_named(name: str) -> tzinfo:
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)?", name):
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError:
        # Arrow passes a name on in any letter case.
        return ZoneInfo(next((key for key in available_timezones() if key.lower() == name.lower()), name))


def nanoseconds(time: date | timedelta) -> int:
    """A length of time, or a date's distance from 1970. It keeps the nanoseconds of pandas' subclasses."""
    if isinstance(time, timedelta):
        seconds = time.days * 86_400 + time.seconds
        return seconds * 10**9 + time.microseconds * MICROSECOND + getattr(time, "nanoseconds", 0)
    days = (time.toordinal() - _EPOCH.toordinal()) * DAY
    if not isinstance(time, datetime):
        return days
    seconds = time.hour * 3600 + time.minute * 60 + time.second
    local: int = days + seconds * 10**9 + time.microsecond * MICROSECOND + getattr(time, "nanosecond", 0)
    return local - nanoseconds(time.utcoffset() or timedelta())
