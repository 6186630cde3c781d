"""Searches for a trace on which a name is derived, or on which two sets of rules differ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Literal, NoReturn, Unpack

from . import _native
from ._decision import target_of
from ._errors import UsageError, issue, no_truth_value
from ._interval import Interval, dated
from ._options import Limits, Semantics, budget, given, spelt, whole
from ._rules import Rules, Specification, parsed
from ._trace import Trace

_MOST_EVENTS = 10_000


class _Default(int):
    """A default value, which `is` can tell from the same number given by a caller."""


# `events=8` also limits the traces that repeat a few events, while the default does not.
_USUAL_EVENTS = _Default(8)


class SearchOptions(Semantics, Limits, total=False):
    """The arguments of `example` and `compare`."""

    integers: bool | None
    """Takes each number in an event to be an integer. A proof that needs this says so."""
    time_unit: str | timedelta | None
    """The length of a tick, for durations. By default as the rules say, or a millisecond."""
    line_order: bool | None
    """Reads traces in line order. Only events with different timestamps are then searched, and no proof is tried."""


@dataclass(frozen=True, kw_only=True)
class _Searched:
    events: list[Interval] = field(default_factory=list)
    """The trace that was found, in the order of time."""
    trace: Trace | None = field(default=None, repr=False)
    """The same for `evaluate` and `decide`. It knows the length of its ticks."""
    reason: str | None = None
    """Without a trace: the proof that there is none, or what was searched."""

    def __bool__(self) -> NoReturn:
        raise no_truth_value("search", "its `verdict`")


@dataclass(frozen=True, kw_only=True)
class Example(_Searched):
    """Whether some trace derives a target: its `events` and `trace`, or else the `reason`."""

    verdict: Literal["found", "never", "unknown"]
    interval: Interval | None
    """An interval of the target that the trace gives."""


@dataclass(frozen=True, kw_only=True)
class Comparison(_Searched):
    """Whether some trace tells two sets of rules apart: its `events` and `trace`, or else the `reason`."""

    verdict: Literal["different", "same", "unknown"]
    old: list[Interval]
    """The intervals of the target that the old rules derive from the trace."""
    new: list[Interval]


def _search(
    rules: tuple[Specification, Specification | None], target: str, events: int, options: Mapping[str, Any]
) -> tuple[bool | None, dict[str, Any], list[Interval], list[Interval]]:
    """Whether such a trace exists (None if unknown), the fields of `_Searched`, and what each side derives."""
    unit = spelt("time_unit", options["time_unit"]) if "time_unit" in options else None
    natives = rules[0]._native, None if rules[1] is None else rules[1]._native
    reading = unit, options.get("line_order")
    scope = (
        None if events is _USUAL_EVENTS else whole("events", events, most=_MOST_EVENTS),
        options.get("integers", False),
    )
    search = _native.Search(natives, target, scope, reading, budget(options))
    (exists, text), found = search.outcome, search.found()
    if found is None:
        return exists, {"reason": text}, [], []
    native, warnings, lists = found
    issue(warnings)
    trace = Trace.__new__(Trace)
    trace._native, trace._clock, trace._keys = native, None, {}
    own, old, new = ([dated(name, start, end, dict(map), None, {}) for name, start, end, map in it] for it in lists)
    return exists, {"events": own, "trace": trace}, old, new


def example(
    rules: Rules, target: str | None = None, *, events: int = _USUAL_EVENTS, **options: Unpack[SearchOptions]
) -> Example:
    """Looks for a trace of up to `events` events on which the target is derived.

    Without `events` it searches up to 8, and longer traces that repeat a few. The trace is a
    shortest one unless there is a warning.
    The verdict is "never" only with a proof that no trace of any length will do.
    """
    chosen = given(options, SearchOptions)
    specification = parsed(rules, chosen)
    exists, fields, derived, _ = _search((specification, None), target_of(specification, target), events, chosen)
    verdict: Literal["found", "never", "unknown"] = "unknown" if exists is None else "found" if exists else "never"
    return Example(verdict=verdict, interval=next(iter(derived), None), **fields)


def compare(
    old: Rules, new: Rules, target: str | None = None, *, events: int = _USUAL_EVENTS, **options: Unpack[SearchOptions]
) -> Comparison:
    """Looks for a trace of up to `events` events on which the two derive different targets.

    Without `events` it searches up to 8, and longer traces that repeat a few. The trace is a
    shortest one unless there is a warning.
    The verdict is "same" only with a proof that they agree on every trace.
    """
    chosen = given(options, SearchOptions)
    before, after = parsed(old, chosen), parsed(new, chosen)
    if target is None and before.target and after.target and before.target != after.target:
        raise UsageError(f'one target is `{before.target}` and the other `{after.target}`; give `target="NAME"`')
    name = target_of(after, before.target if target is None else target)
    exists, fields, by_old, by_new = _search((before, after), name, events, chosen)
    verdict: Literal["different", "same", "unknown"] = (
        "unknown" if exists is None else "different" if exists else "same"
    )
    return Comparison(verdict=verdict, old=by_old, new=by_new, **fields)
