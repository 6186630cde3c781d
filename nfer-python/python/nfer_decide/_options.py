"""The keyword arguments that several functions share. Each is a flag of the programs."""

import difflib
import math
import operator
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any, Literal, TypedDict

from . import _native
from ._errors import UsageError

_MOST_THREADS = 1024
_LARGEST = 2**64 - 1


class Semantics(TypedDict, total=False):
    """What rules mean. These override the rules' own `//!` lines."""

    bound: int | None
    """Makes data finite: integers wrap into 0 … bound - 1."""
    minimal: bool | None
    """Whether only the shortest intervals of each name are kept."""
    compat: bool | None
    """Reads the rules as the C nfer does."""
    module: str | None
    """Loads this module in place of the first."""
    fragment: str | None
    """Refuses rules outside this fragment, such as "cycle-free-finite"."""
    encoding: str | None
    """The code page of files that are not Unicode, such as "windows-1251"."""


class Reading(TypedDict, total=False):
    """How a trace is read. What is not given is found from its contents."""

    name_column: str | None
    """The column of the names."""
    name: str | None
    """The name of every row, in place of a column."""
    time_column: str | Sequence[str] | None
    """The column of the times or starts, or several that are joined by a space."""
    end_column: str | None
    """The column of the ends, if the rows are intervals."""
    message_column: str | None
    """The column that the rules' patterns are matched against."""
    time_unit: str | timedelta | None
    """The length of a tick, such as "us". Times that are numbers then count seconds."""
    time_format: str | None
    """A `strftime` pattern; "s", "ms", "us" or "ns" for numbers; "row"; or "none" for a table of facts."""
    timezone: str | tzinfo | None
    """The zone of times that have none."""
    year: int | None
    """The year of the first line, for times that have none."""
    line_order: bool | None
    """Puts the events of one timestamp in the order of their lines or rows, and moves none."""
    sequence: bool | None
    """Gives the events of one timestamp successive ticks."""
    trace_end: str | float | date | None
    """Until when the trace was recorded, which deadlines are held against."""
    since: str | float | date | None
    """Reads only the rows that start at this time or later."""
    until: str | float | date | None
    """Reads only the rows that start at this time or earlier, and ends the trace no later."""
    skip_bad_lines: bool | None
    """Leaves out a file's malformed lines, with a warning that counts them."""
    text_keys: str | Sequence[str] | None
    """Keys whose values are text, whatever they look like."""
    input_format: Literal["pipe", "csv", "tsv", "jsonl", "json"] | None
    """The format of a file."""
    columns: str | Sequence[str] | None
    """The headings of a file that has none."""
    decimal_mark: Literal["point", "comma"] | None
    """How a file writes numbers."""
    encoding: str | None
    """The code page of files that are not Unicode."""


class Limits(TypedDict, total=False):
    """What one call may spend."""

    timeout: float | timedelta | None
    """Seconds."""
    max_memory: int | str | None
    """Bytes, or a size such as "512M". By default half of what the process may have, and at most 4 GiB."""
    max_intervals: int | None
    """Derived intervals."""
    threads: int | None
    """By default one for each core."""


class Options(Semantics, Reading, Limits, total=False):
    """All the shared arguments."""


def given(options: Mapping[str, Any], *groups: type) -> dict[str, Any]:
    """The options that are set. It is an error if one is in none of the groups."""
    known = {name for group in groups for name in group.__annotations__}
    for name in options.keys() - known:
        near = ["minimal=False"] if name == "full" else difflib.get_close_matches(name, known, 1)
        raise TypeError(f"unexpected keyword argument `{name}`" + "".join(f"; did you mean `{it}`?" for it in near))
    return {name: value for name, value in options.items() if value is not None}


def among(options: Mapping[str, Any], group: type) -> dict[str, Any]:
    """The options that belong to one group, such as `Reading`."""
    return {name: value for name, value in options.items() if name in group.__annotations__}


def require_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"`{name}` takes a {kind.__name__}, not {type(value).__name__}")


def wants_dates(times: str) -> bool:
    """Checks the argument `times`, and says whether it asks for dates."""
    if times not in ("dates", "ticks"):
        raise UsageError('`times` is "dates" or "ticks"')
    return times == "dates"


def whole(name: str, value: Any, least: int = 0, most: float = _LARGEST) -> int:
    """Checks that the argument `name` is an integer from `least` to `most`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"`{name}` takes an integer, not {type(value).__name__}")
    number = operator.index(value)
    if not least <= number <= most:
        raise UsageError(f"`{name}` is at least {least}" if number < least else f"`{name}` is at most {most}")
    return number


def digits(number: int) -> str:
    """Unlike `str`, this takes an integer of any size."""
    return str(Decimal(number))


def names(only: str | Iterable[str] | None) -> list[str] | None:
    """One name or several as a list, in Unicode's composed form as the rules have them."""
    if only is None:
        return None
    listed = [only] if isinstance(only, str) else list(only)
    if not listed or not all(isinstance(name, str) for name in listed):
        raise UsageError("`only` takes a name, or a list of one or more")
    return [unicodedata.normalize("NFC", name) for name in listed]


def semantics(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `Semantics`, checked and in the form that the compiled module takes."""
    kinds = {"minimal": bool, "compat": bool, "module": str, "fragment": str}
    for name, kind in kinds.items():
        require_type(name, options.get(name, kind()), kind)
    bound = digits(whole("bound", options["bound"], 1, math.inf)) if "bound" in options else None
    return {name: options.get(name) for name in kinds} | {"bound": bound}


def spelt(name: str, value: object) -> str:
    """An argument's value as the text that the flag of the same name takes."""
    match value:
        case bool():
            return str(value).lower()
        case timedelta() if name not in ("trace_end", "since", "until"):
            return f"{value // timedelta(microseconds=1)}us"
        case date():
            return value.isoformat()
        case tzinfo():
            return getattr(value, "key", None) or datetime.now(value).strftime("%z")
        case list() | tuple() if all(isinstance(part, str) for part in value):
            return ",".join(value)
        case _ if isinstance(value, str | float) or hasattr(value, "__index__"):
            return str(value)
    raise TypeError(f"`{name}` cannot be a {type(value).__name__}")


def settings(options: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The options for reading, as flags."""
    return [(name.replace("_", "-"), spelt(name, value)) for name, value in among(options, Reading).items()]


def budget(options: Mapping[str, Any]) -> _native.Budget:
    """A budget whose time starts now."""
    timeout, memory, intervals = map(options.get, ("timeout", "max_memory", "max_intervals"))
    if isinstance(timeout, timedelta):
        timeout = timeout.total_seconds()
    if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
        raise UsageError("`timeout` takes a number of seconds that is not negative, or a timedelta")
    if isinstance(memory, str):
        size = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMGT])I?)?B?", memory.upper())
        if size is None:
            raise UsageError('`max_memory` takes a number of bytes, or a size such as "512M" or "2G"')
        memory = int(float(size[1]) * 1024 ** " KMGT".index(size[2] or " "))
    return _native.Budget(
        timeout,
        None if memory is None else whole("max_memory", memory),
        None if intervals is None else whole("max_intervals", intervals),
        whole("threads", options.get("threads", 0), most=_MOST_THREADS),
    )
