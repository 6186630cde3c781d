"""Expectations and tests."""

from dataclasses import dataclass
from typing import Any, Literal, NoReturn, TypeAlias, Unpack

from . import _native
from ._decision import interval_of, loaded
from ._errors import issue, no_truth_value
from ._interval import Interval
from ._notebook import Inputs
from ._options import Limits, Options, Semantics, budget, given
from ._rules import Rules, parsed
from ._trace import Events, trace_for

Outcome: TypeAlias = Literal["held", "failed", "unknown"]


@dataclass(frozen=True)
class Case:
    """One expectation of a gate, or one test."""

    title: str
    """The expectation as it is written, or the test's title."""
    outcome: Outcome
    count: int | None
    """How many intervals an expectation has counted. If a limit was reached, there may be more."""
    findings: list[Interval]
    """The first few of those, if it has failed."""
    expectations: list["Case"]
    """Those of a test."""


class Suite:
    """How expectations or tests have fared. It has no truth value, so that "unknown" is never taken for a pass."""

    outcome: Outcome
    """The worst among the cases: "failed", else "unknown", else "held"."""
    cases: list[Case]
    junit: str
    """The suite as JUnit XML."""

    def __init__(self, rules: _native.Specification, inputs: Inputs | None, limits: _native.Budget) -> None:
        trace = inputs.trace._native if inputs else None
        stored, self._text, self.junit, found = _native.suite(rules, trace, limits)
        issue(found)
        suite = loaded(stored)
        self.outcome, self.cases = suite["outcome"], [_case(case, inputs) for case in suite["cases"]]

    def __bool__(self) -> NoReturn:
        raise no_truth_value("suite", '`suite.outcome == "held"`')

    def __repr__(self) -> str:
        return self._text.rstrip()


def _case(stored: dict[str, Any], inputs: Inputs | None) -> Case:
    found = [finding["interval"] for finding in stored["findings"]]
    findings = [interval_of(it, inputs) if inputs else Interval(**it) for it in found]
    expectations = [_case(case, inputs) for case in stored.get("expectations", [])]
    return Case(stored["title"], stored["outcome"], stored["count"], findings, expectations)


def gate(rules: Rules, trace: Events, **options: Unpack[Options]) -> Suite:
    """Judges each `expect` that stands outside a test, in one evaluation.

    The arguments are as for `evaluate`. It is an error if there is no expectation, or if the trace is empty.
    """
    chosen = given(options, Options)
    limits = budget(chosen)
    specification = parsed(rules, chosen)
    inputs = Inputs(specification, trace_for(specification, trace, chosen, limits), chosen)
    return Suite(specification._native, inputs, limits)


class _Testing(Semantics, Limits, total=False):
    """The options of `run_tests`. Those for reading are left out, since each test gives its own."""


def run_tests(rules: Rules, **options: Unpack[_Testing]) -> Suite:
    """Runs each `test` on its own trace. The arguments are those of `Semantics` and `Limits`."""
    chosen = given(options, Semantics, Limits)
    return Suite(parsed(rules, chosen)._native, None, budget(chosen))
