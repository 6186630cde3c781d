"""Evaluation on a stream."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from typing import Any, Unpack

from . import _native
from ._dates import Dating, Time, nanoseconds, zone_named
from ._errors import UsageError
from ._interval import Interval
from ._options import Options, budget, given, names, spelt, whole
from ._result import Result
from ._rules import Rules, parsed
from ._trace import Events, Trace, key_datings, read_by, reader_for

Pushed = Events | Mapping[str, Any] | Interval


class Monitor:
    """Evaluates rules on events as they come, and forgets what no rule can use.

    Each call gives the intervals that it has made certain. Together they are what `evaluate` gives
    on the whole trace, unless a row was late: it started more than `lateness` (ticks, a `timedelta`,
    or a text such as "30s") before an earlier one. Such a row is left out, with a warning.

    `only` keeps the intervals of some names. The other arguments are those of `Options`, and its
    limits hold from the monitor's start to its end.
    """

    def __init__(
        self,
        rules: Rules,
        *,
        only: str | Iterable[str] | None = None,
        lateness: int | str | timedelta = 0,
        **options: Unpack[Options],
    ) -> None:
        self._options, self._only = given(options, Options), names(only)
        self._specification, self._limits = parsed(rules, self._options), budget(self._options)
        self._reader = reader_for(self._specification, self._options)
        for name, text in self._reader.settings:
            if name == "trace-end" or (name, text) in (("sequence", "true"), ("time-format", "row")):
                argument = name.replace("-", "_")
                raise UsageError(f"a monitor reads each push by itself, so it cannot take `{argument}` as {text}")
        self._native = _native.Monitor(
            self._specification._native, self._only, spelt("lateness", lateness), self._limits
        )
        self._clock: Dating | None = None
        self._columns: dict[str, Dating] = {}
        self._keys = key_datings(self._specification, None, None, {}, self._only)

    def push(self, events: Pushed) -> Result:
        """Takes the next events: one dict, or anything that `evaluate` takes as a trace."""
        trace = events if isinstance(events, Trace) else read_by(self._reader, events, self._limits)
        if len(trace) and len({dating.tick for dating in (*self._columns.values(), *trace._keys.values())}) > 1:
            raise UsageError("these dates are of another precision than the first; give the monitor `time_unit`")
        pool = self._native.push(trace._native)
        has_rows = len(trace) > 0 or trace._native.has_dates
        if has_rows and (not trace._keys.keys() <= self._columns.keys() or (trace._clock and not self._clock)):
            self._clock, self._columns = self._clock or trace._clock, trace._keys | self._columns
            self._keys = key_datings(self._specification, None, self._clock, self._columns, self._only)
            if self._clock:
                # Pin the tick, or a later push with finer dates would be read with a shorter one.
                pinned = self._options | {"time_unit": f"{self._clock.tick}ns"}
                self._reader = reader_for(self._specification, pinned)
        return self._result(pool)

    def advance(self, time: Time) -> Result:
        """Says that the stream has reached this time, so that deadlines pass although nothing happens."""
        if not isinstance(time, date | timedelta):
            return self._result(self._native.advance(whole("time", time)))
        if self._clock is None:
            raise UsageError("no event with a date has come yet, so `time` takes a number of ticks")
        zone = dict(self._reader.settings).get("timezone")
        if zone and isinstance(time, datetime) and time.utcoffset() is None:
            time = time.replace(tzinfo=zone_named(zone))
        return self._result(self._native.advance(whole("time", nanoseconds(time) // self._clock.tick)))

    def finish(self) -> Result:
        """Ends the stream, and warns of deadlines that are still pending."""
        return self._result(self._native.finish())

    def watch(self, stream: Iterable[Pushed]) -> Iterator[Interval]:
        """Pushes each item of a stream, then finishes. It yields each interval as soon as it is certain."""
        for events in stream:
            yield from self.push(events)
        yield from self.finish()

    def _result(self, pool: _native.Pool) -> Result:
        return Result(pool, self._clock, self._keys, self._options)

    @property
    def pending(self) -> int:
        """How many possible results wait for later events."""
        return self._native.counts()[0]

    @property
    def late_rows(self) -> int:
        """How many rows were late, and so were left out."""
        return self._native.counts()[1]

    @property
    def memory(self) -> int:
        """The bytes that the monitor holds."""
        return self._native.counts()[2]

    def retention(self) -> str:
        """For how long each name is kept, and because of which rule."""
        return self._native.retention()
