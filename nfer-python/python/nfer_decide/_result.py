"""Evaluation, and its intervals as Python's objects and as data frames."""

import importlib.util
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

from . import _native
from ._dates import Dating
from ._errors import NferWarning, UsageError, issue
from ._frames import Capsule
from ._interval import Interval, dated
from ._notebook import Inputs, framed
from ._options import Options, budget, given, names, wants_dates
from ._rules import Rules, parsed
from ._trace import Events, key_datings, read_for

if TYPE_CHECKING:
    import pandas
    import polars

_ROWS_AT_ONCE = 4096
_ROWS_SHOWN = 10
_OWN_COLUMNS = ("name", "start", "end")


class Result:
    """Intervals, ordered by end, start, name and map. It can be indexed, sliced and iterated.

    As a frame it has the columns `name`, `start` and `end`, and one for each key. A key with one of
    those three names is headed `map.name` and so on.
    """

    def __init__(
        self,
        pool: _native.Pool,
        clock: Dating | None,
        keys: Mapping[str, Dating | None],
        options: Mapping[str, Any],
        inputs: Inputs | None = None,
    ) -> None:
        issue(pool.warnings)
        self._pool, self._clock, self._keys, self._inputs = pool, clock, keys, inputs
        self._threads = {"threads": options.get("threads", 0)}
        self._headings = {"map." * (key in _OWN_COLUMNS or key.startswith("map.")) + key: key for key in keys}

    @property
    def columns(self) -> list[str]:
        """The headings of the frame."""
        return [*_OWN_COLUMNS, *self._headings]

    def __len__(self) -> int:
        return len(self._pool)

    def __iter__(self) -> Iterator[Interval]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            yield from self._between(start, start + _ROWS_AT_ONCE)

    @overload
    def __getitem__(self, index: int) -> Interval: ...
    @overload
    def __getitem__(self, index: slice) -> list[Interval]: ...
    def __getitem__(self, index: int | slice) -> Interval | list[Interval]:
        at = range(len(self))[index]
        if isinstance(at, int):
            return self._between(at, at + 1)[0]
        return self._between(at.start, at.stop) if at.step == 1 else [self[each] for each in at]

    def _between(self, start: int, stop: int) -> list[Interval]:
        columns = {key: self._pool.values(key, start, stop) for key in self._keys}
        return [
            dated(
                *span,
                {key: column[row] for key, column in columns.items() if column[row] is not None},
                self._clock,
                self._keys,
            )
            for row, span in enumerate(self._pool.spans(start, stop))
        ]

    def _stream(self, for_polars: bool) -> tuple[Capsule, list[str]]:
        def fit(dating: Dating | None) -> Dating | None:
            # Polars knows zones only by their names.
            if for_polars and dating and (dating.zone or "").startswith(("+", "-")):
                return dating._replace(zone="UTC")
            return dating

        keys = [(key, heading, fit(self._keys[key])) for heading, key in self._headings.items()]
        capsule, stringified = self._pool.stream(fit(self._clock), keys, for_polars, budget(self._threads))
        return Capsule(capsule), stringified

    def _objects(self, heading: str) -> list[Any]:
        return self._pool.values(self._headings[heading], 0, len(self))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Arrow's PyCapsule interface. A column that no type of Arrow can hold becomes text, with a warning."""
        stream, stringified = self._stream(for_polars=False)
        issue(
            NferWarning(
                f"the column `{heading}` is given as text, since it mixes types or has integers of over 38 digits; "
                "to_polars(), to_pandas() and iteration keep its values"
            )
            for heading in stringified
        )
        return stream.__arrow_c_stream__()

    def to_polars(self) -> "polars.DataFrame":
        """A Polars frame. A column that mixes types, or has integers of over 38 digits, holds Python's objects."""
        import polars

        stream, stringified = self._stream(for_polars=True)
        frame = polars.DataFrame(stream)
        for heading in stringified:
            frame = frame.with_columns(polars.Series(heading, self._objects(heading), dtype=polars.Object))
        return frame

    def to_pandas(self) -> "pandas.DataFrame":
        """A pandas frame. Integers stay integers where some are missing, and beyond 64 bits they are objects."""
        import pandas

        if importlib.util.find_spec("pyarrow") is None:
            rows = list(self)
            data = {heading: pandas.Series([getattr(row, heading) for row in rows]) for heading in _OWN_COLUMNS}
            for heading, key in self._headings.items():
                data[heading] = pandas.Series([row.map.get(key) for row in rows], dtype=object)
            return pandas.DataFrame(data)

        import pyarrow

        stream, stringified = self._stream(for_polars=False)
        table = pyarrow.table(stream)
        nullable = {"int64": pandas.Int64Dtype(), "uint64": pandas.UInt64Dtype(), "bool": pandas.BooleanDtype()}
        data = {}
        for heading, column in zip(table.column_names, table.columns, strict=True):
            if heading in stringified or pyarrow.types.is_decimal(column.type):
                data[heading] = pandas.Series(self._objects(heading), dtype=object)
            else:
                kept = {column.type: nullable.get(str(column.type)) if column.null_count else None}
                data[heading] = column.to_pandas(types_mapper=kept.get)
        return pandas.DataFrame(data, copy=False)

    def to_html(self) -> str:
        """The report on all that the rules derive from the trace, as one web page."""
        if self._inputs is None:
            raise UsageError("a monitor forgets its events, and so does a pickle, so these results have no report")
        return self._inputs.page()

    def _repr_html_(self) -> str | None:
        return None if self._inputs is None else framed(self.to_html())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the intervals, and not the trace."""
        clock, keys = self._clock and tuple(self._clock), {key: it and tuple(it) for key, it in self._keys.items()}
        return {"version": 1, "intervals": self._pool.text(), "clock": clock, "keys": keys}

    def __setstate__(self, state: dict[str, Any]) -> None:
        pool = _native.Pool.of_text(state["intervals"], budget({"max_memory": sys.maxsize}))
        keys = {key: it and Dating(*it) for key, it in state["keys"].items()}
        Result.__init__(self, pool, state["clock"] and Dating(*state["clock"]), keys, {})

    def __repr__(self) -> str:
        lines = [f"{len(self):,} interval{'s' * (len(self) != 1)}", *map(repr, self[:_ROWS_SHOWN])]
        return "\n".join(lines + ["…"] * (len(self) > _ROWS_SHOWN))


def evaluate(
    rules: Rules,
    trace: Events,
    *,
    only: str | Iterable[str] | None = None,
    with_events: bool = False,
    times: Literal["dates", "ticks"] = "dates",
    **options: Unpack[Options],
) -> Result:
    """The intervals that the rules derive from a trace.

    `rules` is their text, a `Path` or a `Specification`. `trace` is a `Trace`, or whatever one is
    made from: a data frame, dicts, a path. `only` keeps the intervals of some names, `with_events`
    adds the trace's own, and `times="ticks"` gives numbers even if the trace had dates. The other
    arguments are those of `Options`.

    It raises `Exhausted` if a limit is reached, so a result is always complete.
    """
    is_dated = wants_dates(times)
    chosen, wanted = given(options, Options), names(only)
    limits = budget(chosen)
    specification = parsed(rules, chosen)
    events = read_for(specification, trace, chosen, limits, wanted)
    pool = _native.evaluate(specification._native, events._native, wanted, with_events, limits)
    clock, columns = (events._clock, events._keys) if is_dated else (None, {})
    keys = key_datings(specification, events, clock, columns, wanted, with_events)
    return Result(pool, clock, keys, chosen, Inputs(specification, events, chosen))
