"""Exceptions and warnings. The compiled module finds their classes here by name."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from types import FrameType


class _Diagnostic(Exception):
    """Its text has the snippet and the advice, and its attributes have the parts."""

    message: str
    """What is wrong, in one sentence."""
    file: str | None
    """The file, or a name such as `<rules>` or `<frame>`."""
    line: int | None
    """The line, or a frame's row, counted from 1."""
    column: int | None
    """The place in the line, counted in characters from 1."""
    help: tuple[str, ...]
    """Advice on how to mend the input."""

    def __init__(
        self,
        text: str,
        message: str | None = None,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        help: Sequence[str] = (),
    ) -> None:
        super().__init__(text)
        self.message, self.help = message or text, tuple(help)
        self.file, self.line, self.column = file, line, column


class Error(_Diagnostic):
    """The base of this package's exceptions, with `message`, `file`, `line`, `column` and `help`."""


class InputError(Error, ValueError):
    """Some input cannot be read, or has no meaning."""


class SpecificationError(InputError):
    """The rules are malformed, or lie outside the fragment that was asked for."""


class TraceError(InputError):
    """The trace is malformed, or breaks the bound."""


class UsageError(InputError):
    """An argument has a bad value, or arguments contradict one another."""


class Exhausted(Error):
    """A limit was reached before the result was complete. A decision is "unknown" instead."""


class NferWarning(_Diagnostic, UserWarning):
    """Something is allowed but probably not meant. It has the attributes of an `Error`."""


is_quiet = ContextVar("is_quiet", default=False)
"""Whether warnings are dropped, since they would be about rules that the user did not write."""


def issue(found: Iterable[NferWarning]) -> None:
    """Issues warnings at the nearest caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for warning in () if is_quiet.get() else found:
        warnings.warn(warning, stacklevel=level)


def no_truth_value(noun: str, advice: str) -> TypeError:
    return TypeError(f'a {noun} may be "unknown", so it is neither true nor false; test {advice}')
