"""Evaluation on a Dask data frame, for rules that split by a key. It needs the extra `nfer-decide[dask]`.

The keys' values are divided into *parts*, which can be evaluated independently. A task reads each partition of the
frame, and *deals* its events into one *share* for each part. Dask shuffles the shares, and another task evaluates each
part. If two parts can derive the same result, a second shuffle brings such results together and drops the repeats.
"""

import pickle
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple, Unpack

import pandas
import pyarrow
from dask.dataframe import DataFrame

from . import _native
from ._dates import Dating
from ._errors import Error, NferWarning, UsageError, is_quiet, issue
from ._interval import Interval
from ._options import Options, budget, given, names, wants_dates, whole
from ._result import Result
from ._result import evaluate as _evaluate
from ._rules import Rules, Specification, parsed
from ._trace import Events, Trace, key_datings, read_by, reader_for

__all__ = ["evaluate"]

_MOST_PARTS = 2**15
_SHARES = {"part": "int64", "share": "object"}
_SAMPLES = {"b": True, "i": 1, "u": 1, "f": 0.5, "m": 1, "M": 1}
"""A value for each kind of column, from which the kinds of the results' keys follow."""
_DAYS = pandas.ArrowDtype(pyarrow.date32())
_NULLABLE = {"int64": "Int64", "uint64": "UInt64", "bool": "boolean", "str": "string"}
_UNITS = {1: "ns", 10**3: "us", 10**6: "ms"}


class _Share(NamedTuple):
    """The rows that one partition has for one part."""

    number: int
    """The number of the partition."""
    rows: bytes
    datings: tuple[Dating | None, Mapping[str, Dating]] | None
    """How the partition's times and its columns of dates are converted back, unless it has no events."""
    finest: str | None
    """The column that sets the tick."""


@dataclass(frozen=True)
class _Plan:
    """The arguments that all tasks share. The tasks are its methods `deal`, `evaluate` and `gather`."""

    specification: Specification
    only: list[str] | None
    facts: list[str]
    options: dict[str, Any]
    wants_dates: bool
    parts: int
    tables: tuple[bytes, ...] = ()
    """The tables of facts that are not in the frame, each as one share."""

    def settings(self) -> dict[str, str]:
        return dict(reader_for(self.specification, self.options).settings)

    def cluster(self) -> _native.Cluster:
        is_in_line_order = self.settings().get("line-order") == "true"
        return _native.Cluster(self.specification._native, self.only, self.facts, is_in_line_order)

    def read(self, rows: pandas.DataFrame) -> Trace:
        return read_by(reader_for(self.specification, self.options), rows, budget(self.options))

    def result(self, pool: _native.Pool, clock: Dating | None, columns: Mapping[str, Dating]) -> Result:
        clock, columns = (clock, columns) if self.wants_dates else (None, {})
        keys = key_datings(self.specification, None, clock, columns, self.only)
        return Result(pool, clock, keys, self.options)

    def deal(self, rows: pandas.DataFrame, partition_info: Mapping[str, Any]) -> pandas.DataFrame:
        """Splits a partition into a share for each part."""
        number = partition_info["number"]
        try:
            trace = self.read(rows)
            shares = self.cluster().deal(trace._native, len(rows), self.parts, budget(self.options))
        except Error as error:
            error.args = (f"{error}\n  = note: the frame here is partition {number}, counted from 0",)
            raise
        finer = (re.match("`(.*)` is finer than", it.message) for it in trace._native.warnings)
        finest = next((it[1] for it in finer if it), trace._native.time_column)
        return _share_frame(shares, number, (trace._clock, trace._keys) if len(trace) else None, finest)

    def evaluate(self, dealt: pandas.DataFrame, like: pandas.DataFrame | None) -> pandas.DataFrame:
        """The results of some parts, with the types of `like`. Without `like` they are dealt again, for `gather`."""
        cluster, limits, frames = self.cluster(), budget(self.options), []
        for part, rows, datings in _parts(dealt):
            pool = cluster.evaluate([*rows, *self.tables], part == 0, limits)
            if like is None:
                issue(pool.warnings)
                frames.append(_share_frame(cluster.gathering(pool, self.parts, limits), part, datings))
            else:
                frames.append(self.result(pool, *datings).to_pandas())
        return _joined(frames, _share_frame([], 0, None) if like is None else like)

    def gather(self, dealt: pandas.DataFrame, like: pandas.DataFrame) -> pandas.DataFrame:
        """The results after the second shuffle, without repeats."""
        limits = budget(self.options)
        pools = ((_native.Cluster.gathered(rows, limits), datings) for _, rows, datings in _parts(dealt))
        return _joined([self.result(pool, *datings).to_pandas() for pool, datings in pools], like)


def _share_frame(shares: list[bytes], number: int, datings: Any, finest: str | None = None) -> pandas.DataFrame:
    """A row for each share, with the part that Dask shuffles it by."""
    packed = [pickle.dumps(_Share(number, rows, datings, finest)) for rows in shares]
    return pandas.DataFrame({"part": range(len(shares)), "share": packed}).astype(_SHARES)


def _parts(dealt: pandas.DataFrame) -> Iterator[tuple[int, list[bytes], Any]]:
    """The number of each part, its rows in the order of the partitions, and the datings that they agree on."""
    for part, packed in dealt.groupby("part")["share"]:
        shares = sorted(map(pickle.loads, packed), key=lambda share: share.number)
        known = [share.datings for share in shares if share.datings]
        ticks = {
            it.tick: share
            for share in shares
            if share.datings
            for it in (share.datings[0], *share.datings[1].values())
            if it
        }
        if len(ticks) > 1:
            fine, coarse = ticks[min(ticks)], ticks[max(ticks)]
            unit, other = (_UNITS.get(tick, f"{tick}ns") for tick in (min(ticks), max(ticks)))
            raise UsageError(
                f"the column `{fine.finest}` needs ticks of {unit} in partition {fine.number}, but partition "
                f'{coarse.number} counts ticks of {other}; give `time_unit="{unit}"`'
            )
        clock = next((clock for clock, _ in known), None)
        columns = {heading: it for _, columns in known for heading, it in columns.items()}
        yield part, [share.rows for share in shares], (clock, columns)


def _converted(column: pandas.Series, dtype: Any) -> pandas.Series | None:
    """The column in another type, if that changes no value."""
    if column.dtype == dtype or column.isna().all():
        return column if column.dtype == dtype else pandas.Series(None, column.index, dtype)
    if dtype == "object":
        return column.astype(dtype)
    try:
        if pandas.api.types.infer_dtype(column) == "date":
            column = column.astype("datetime64[s]")
        if (column.dtype.kind in "mM") == (dtype.kind in "mM"):
            converted, known = column.astype(dtype), column.notna()
            new, old = converted[known], column[known]
            if "f" in (dtype.kind, old.dtype.kind):
                # pandas would round an integer to compare it with a real, and Python does not.
                return converted if new.tolist() == old.tolist() else None
            if ((new.astype(old.dtype) if dtype == _DAYS else new) == old).all():
                return converted
    except (OverflowError, TypeError, ValueError):
        pass
    return None


def _typed(column: pandas.Series, dtype: Any) -> pandas.Series:
    """The column in another type. It is an error if that changes a value, which bisection then finds."""
    if (converted := _converted(column, dtype)) is not None:
        return converted
    while half := len(column) // 2:
        column = column.iloc[:half] if _converted(column.iloc[:half], dtype) is None else column.iloc[half:]
    value, fitting = column.item(), _NULLABLE.get(str(column.dtype), column.dtype)
    raise UsageError(
        f"the column `{column.name}` has the value {value!r}, which {dtype} cannot hold; "
        f'give a type that can, as in `meta={{"{column.name}": "{fitting}"}}`'
    )


def _joined(frames: list[pandas.DataFrame], like: pandas.DataFrame) -> pandas.DataFrame:
    """The frames as one, with the types that Dask was promised."""
    filled = [
        {name: _typed(frame[name], dtype) for name, dtype in like.dtypes.items()} for frame in frames if len(frame)
    ]
    return pandas.concat(map(pandas.DataFrame, filled), ignore_index=True) if filled else like


def _columns(dtypes: Iterable[tuple[Any, Any]]) -> Iterator[tuple[str, Any]]:
    """The headings and the types of the values, with the fields of a struct as `outer.inner`."""
    for heading, dtype in dtypes:
        arrow = getattr(dtype, "pyarrow_dtype", pyarrow.null())
        if pyarrow.types.is_struct(arrow):
            yield from _columns((f"{heading}.{it.name}", pandas.ArrowDtype(it.type)) for it in arrow)
        elif pyarrow.types.is_dictionary(arrow):
            yield from _columns([(heading, pandas.ArrowDtype(arrow.value_type))])
        elif pyarrow.types.is_decimal(arrow):
            yield str(heading), pandas.Float64Dtype() if arrow.scale > 0 else pandas.Int64Dtype()
        elif dtype == "category" and dtype.categories.dtype != "object":
            yield str(heading), dtype.categories.dtype
        elif heading is not None:
            yield str(heading), dtype


def _missing_key_warnings(
    misfits: Iterable[NferWarning], events: Iterable[str], types: Mapping[str, Any]
) -> Iterator[NferWarning]:
    """Of the warnings about made-up sample rows, those that hold of the real rows: that no column gives a key."""
    # A column of objects may hold dicts, which give keys such as `heading.inner`.
    inner = tuple(f"{heading}.".removeprefix("map.") for heading, it in types.items() if it == "object")
    keys = {heading.removeprefix("map.") for heading in types}
    for warning in misfits:
        found = re.fullmatch("no `(.*)` interval carries the key `(.*)`", warning.message)
        if found and found[1] in events and found[2] not in keys and not found[2].startswith(inner):
            yield warning


def _result_meta(plan: _Plan, frame: DataFrame, tables: Mapping[str, Trace]) -> pandas.DataFrame:
    """An empty frame with the types of the results, as far as the types of the columns tell them.

    It warns of keys that the rules read and the frame lacks.
    """
    meta, rules, settings = frame._meta, plan.specification._native, plan.settings()
    levels = [(name, meta.index.get_level_values(name).dtype) for name in meta.index.names if name is not None]
    types = dict(_columns([*levels, *meta.dtypes.items()]))
    cluster, quiet = plan.cluster(), is_quiet.set(True)
    try:
        empty = plan.read(meta)
        clock, is_text = empty._clock, meta.dtypes.map(pandas.api.types.is_string_dtype)
        # Times that are written out are taken to be dates.
        if clock is None and is_text.get(empty._native.time_column or "", True):
            zone = settings.get("timezone", "")
            clock = Dating(False, zone if "/" in zone else "UTC", 0, 10**6)
        dated = pyarrow.table(plan.result(_native.Pool.of_text(b"", budget({})), clock, empty._keys))
        sample = dict.fromkeys(empty._keys, 1) | {
            heading.removeprefix("map."): _SAMPLES.get(it.kind, "text")
            for heading, it in types.items()
            if it != "object"
        }
        rows = [Interval(name, 0, 0, sample) for name in cluster.events if name not in tables]
        rows += [row for table in tables.values() for row in _evaluate("", table, with_events=True, times="ticks")]
        samples = Trace(rows)._native
    finally:
        is_quiet.reset(quiet)
    # Patterns add keys of their own.
    if "message-column" not in settings:
        issue(_missing_key_warnings(samples.misfits(rules, [], budget(plan.options)), cluster.events, types))

    dtypes = cluster.dtypes(samples)
    unsigned = {heading.removeprefix("map.") for heading, it in types.items() if str(it).lower().startswith("uint64")}
    for key, is_timestamp, copied in rules.lineages(None, plan.only, False):
        if copied and not is_timestamp and unsigned.issuperset(copied):
            dtypes[key] = "UInt64"

    def dtype(heading: str, own: pandas.Series) -> Any:
        if dated[heading].type == pyarrow.date32():
            return _DAYS
        if own.dtype.kind in "mM":
            # The finest unit holds any tick, which only the data will tell.
            return own.dt.as_unit("ns").dtype
        return {"name": "string", "start": "int64", "end": "int64"}.get(heading) or dtypes.get(
            heading.removeprefix("map."), "object"
        )

    return pandas.DataFrame(
        {heading: pandas.Series(dtype=dtype(heading, own)) for heading, own in dated.to_pandas().items()}
    )


def evaluate(
    rules: Rules,
    frame: DataFrame,
    *,
    only: str | Iterable[str] | None = None,
    facts: Mapping[str, Events] | str | Iterable[str] = (),
    times: Literal["dates", "ticks"] = "dates",
    npartitions: int | None = None,
    meta: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> DataFrame:
    """A lazy frame with the rows that `nfer_decide.evaluate` gives on the whole frame, in no order.

    `facts` go to every part: they are small tables under their names, or the names of some of the frame's own rows.
    The result has `npartitions`, by default as many as the frame. `meta` gives the types of some of its columns. The
    other arguments are those of `nfer_decide.evaluate`, and the limits hold for each task.

    It raises `SpecificationError` at once if the rules do not split by a key.
    """
    if not isinstance(frame, DataFrame):
        raise TypeError(f"`frame` takes a Dask data frame, not {type(frame).__name__}")
    is_dated = wants_dates(times)
    chosen = given(options, Options)
    parts = whole(
        "npartitions", min(frame.npartitions, _MOST_PARTS) if npartitions is None else npartitions, 1, _MOST_PARTS
    )
    plan = _Plan(parsed(rules, chosen), names(only), (names(facts) if facts else None) or [], chosen, is_dated, parts)
    cluster, settings = plan.cluster(), plan.settings()
    for flag, values in {"sequence": ["true"], "time-format": ["row"], "year": [settings.get("year", "")]}.items():
        if settings.get(flag) in values:
            raise UsageError(f"with this `{flag.replace('-', '_')}`, a row's time depends on the partitions before it")
    if "message-column" in settings and any("line" in keys for keys in cluster.events.values()):
        raise UsageError("the rules join on `line`, which depends on the partitions before it")

    reading = {name: chosen[name] for name in ("time_unit", "timezone") if name in chosen}
    listed = facts.items() if isinstance(facts, Mapping) else ()
    tables = {name: Trace(table, name=name, time_format="none", **reading) for name, table in listed}
    plan = replace(plan, tables=tuple(cluster.deal(it._native, 0, 1, budget(chosen))[0] for it in tables.values()))
    like = _result_meta(plan, frame, tables)
    if unknown := [heading for heading in meta or {} if heading not in like]:
        raise UsageError(f"`meta` names `{unknown[0]}`, which is no column of the results")
    like = like.astype(dict(meta or {}))

    def shuffled(dealt: DataFrame) -> DataFrame:
        return dealt.shuffle("part", npartitions=parts, ignore_index=True)

    shares = shuffled(frame.map_partitions(plan.deal, meta=_SHARES))
    if not cluster.may_repeat:
        return shares.map_partitions(partial(plan.evaluate, like=like), meta=like)
    results = shuffled(shares.map_partitions(partial(plan.evaluate, like=None), meta=_SHARES))
    return results.map_partitions(partial(plan.gather, like=like), meta=like)
