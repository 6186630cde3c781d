"""Traces, from whatever holds events."""

import importlib.util
import os
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias, Unpack

from . import _native
from ._dates import Dating
from ._errors import UsageError, issue
from ._frames import exportable
from ._interval import Interval
from ._options import Options, Reading, among, budget, given, settings
from ._records import Records, TimeType
from ._rules import Rules, Specification, parsed


class ArrowStream(Protocol):
    """A frame with Arrow's PyCapsule interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class ArrowBatch(Protocol):
    """A single batch with that interface."""

    def __arrow_c_array__(self, requested_schema: Any = None) -> tuple[object, object]: ...


class Trace:
    """Events that are read once, for use with many rules.

    `events` is one of these:

    - a data frame, or anything else with Arrow's PyCapsule interface;
    - dicts or `Interval`s, in any iterable;
    - a path, or a list of paths. One Parquet file is read through Polars or pyarrow;
    - the contents of a file, as `bytes` or as an open file.

    `rules` supplies the patterns of a raw log, its `source` blocks, and its `//!` lines on reading.
    The other arguments are those of `Options`.
    """

    def __init__(self, events: "Events", rules: Rules | None = None, **options: Unpack[Options]) -> None:
        chosen = given(options, Options)
        specification = None if rules is None else parsed(rules, chosen)
        self._read(events, reader_for(specification, chosen), budget(chosen))

    def _read(self, events: Any, reader: _native.Reader, limits: _native.Budget) -> None:
        trace, time_types = _read_native(events, reader, limits)
        issue(trace.warnings)
        self._native = trace
        # A column without a zone takes that of the `timezone` option, or UTC if that is only an offset.
        zone = dict(reader.settings).get("timezone")
        zone = zone and (zone if "/" in zone else "UTC")
        tick = trace.tick or 1
        datings = {
            heading: Dating(is_elapsed, None if is_elapsed else own or zone, unit, tick)
            for heading, (is_elapsed, own, unit) in time_types.items()
        }
        self._keys = {heading.removeprefix("map."): dating for heading, dating in datings.items()}
        written = Dating(False, zone or "UTC", 0, tick) if trace.has_dates else None
        self._clock = datings.get(trace.time_column or "", written)

    @property
    def names(self) -> list[str]:
        """The names that occur, in alphabetical order."""
        return self._native.names

    def __len__(self) -> int:
        return len(self._native)

    def __repr__(self) -> str:
        return f"<Trace of {len(self):,} events>"


Events: TypeAlias = (
    Trace
    | ArrowStream
    | ArrowBatch
    | Iterable[Mapping[str, Any] | Interval]
    | str
    | os.PathLike[str]
    | Iterable[str | os.PathLike[str]]
    | bytes
    | Iterable[bytes]
)


def reader_for(specification: Specification | None, options: Mapping[str, Any]) -> _native.Reader:
    reader = _native.Reader(settings(options), specification._native if specification else None)
    issue(reader.warnings)
    return reader


def read_by(reader: _native.Reader, events: object, limits: _native.Budget) -> Trace:
    trace = Trace.__new__(Trace)
    trace._read(events, reader, limits)
    return trace


def read_for(
    specification: Specification,
    events: Events,
    options: Mapping[str, Any],
    limits: _native.Budget,
    targets: list[str] | None = None,
) -> Trace:
    """The trace, with warnings of how the rules do not fit it."""
    trace = trace_for(specification, events, options, limits)
    issue(trace._native.misfits(specification._native, targets or [], limits))
    return trace


def trace_for(
    specification: Specification, events: Events, options: Mapping[str, Any], limits: _native.Budget
) -> Trace:
    """The events as a trace, read as the rules and the options say unless they are one already."""
    if not isinstance(events, Trace):
        return read_by(reader_for(specification, options), events, limits)
    if late := sorted(among(options, Reading).keys() - {"encoding"}):
        raise UsageError(f"this Trace has been read already; give `{late[0]}` when it is made")
    return events


def key_datings(
    specification: Specification,
    trace: Trace | None,
    clock: Dating | None,
    columns: Mapping[str, Dating],
    only: list[str] | None = None,
    with_events: bool = False,
) -> dict[str, Dating | None]:
    """Each key that a result can have, with a `Dating` if all its values are copies of times of one kind."""
    keys = {}
    for key, is_timestamp, copied in specification._native.lineages(
        None if trace is None else trace._native, only, with_events
    ):
        sources = [clock] * is_timestamp + [columns.get(heading) for heading in copied]
        are_alike = len({source and source.is_elapsed for source in sources}) == 1
        keys[key] = sources[0] if are_alike else None
    return keys


def _read_native(
    events: Any, reader: _native.Reader, limits: _native.Budget
) -> tuple[_native.Trace, dict[str, TimeType]]:
    if isinstance(events, Trace):
        raise UsageError("this Trace has been read already; give the events themselves")
    if isinstance(events, str | os.PathLike):
        events = _parquet(_existing(events)) if os.fspath(events).endswith(".parquet") else [events]
    if isinstance(events, list | tuple) and events and all(isinstance(it, str | os.PathLike) for it in events):
        return reader.files([_existing(path) for path in events], limits), {}
    if isinstance(events, bytes | bytearray | memoryview):
        return reader.contents("<bytes>", bytes(events), limits), {}

    events = exportable(events)
    if hasattr(events, "__arrow_c_stream__") or hasattr(events, "__arrow_c_array__"):
        trace = reader.arrow(events, limits)
        return trace, dict(trace.time_types)
    if hasattr(events, "read"):
        contents, name = events.read(), str(getattr(events, "name", "<file>"))
        return reader.contents(name, contents.encode() if isinstance(contents, str) else contents, limits), {}
    if isinstance(events, Mapping | Interval):
        events = [events]
    if not isinstance(events, Iterable):
        raise TypeError(f"a trace is a frame, dicts, a path or bytes, not {type(events).__name__}")
    records = Records(events)
    trace = reader.records(list(records.columns), (records.height, list(records.columns.values())), limits)
    return trace, records.time_types


def _existing(path: str | os.PathLike[str]) -> str:
    if isinstance(path, str) and "\n" in path:
        raise UsageError("a string is the path of a trace; for the contents of one, give `text.encode()`")
    os.stat(path)
    return os.fspath(path)


def _parquet(path: str) -> object:
    """The file as a frame, by whichever library is installed."""
    if importlib.util.find_spec("polars"):
        return importlib.import_module("polars").read_parquet(path, glob=False)
    if importlib.util.find_spec("pyarrow"):
        return importlib.import_module("pyarrow.parquet").read_table(path)
    raise UsageError(f"reading {path} takes Polars or pyarrow; install one of them")
