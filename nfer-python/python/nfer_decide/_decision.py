"""Whether a target is derived."""

import json
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple, NoReturn, TypeAlias, Unpack

from . import _native
from ._errors import Exhausted, UsageError, issue, no_truth_value
from ._interval import Interval, dated
from ._notebook import Inputs, framed
from ._options import Options, budget, given, require_type
from ._rules import Rules, Specification, parsed
from ._trace import Events, key_datings, read_for

Verdict: TypeAlias = Literal["yes", "no", "unknown"]


class Question(NamedTuple):
    target: str
    engine: str
    witness: bool
    certificate: bool
    check: bool


class Decision:
    """A verdict with its grounds. It has no truth value, so that "unknown" is never taken for "no"."""

    verdict: Verdict
    """Whether the target is derived: "yes", "no", or "unknown" if a limit was reached first."""
    target: str
    interval: Interval | None = None
    """For a yes, an interval of the target."""
    reason: str | None
    """For an unknown, its cause."""
    engine: str | None = None
    """The engine that answered."""
    fragment: str
    complexity: str
    check: Literal["certified", "not-certified", "refused"] | None = None
    """What the checker makes of the verdict, if `check=True` asked."""
    stats: dict[str, float]
    """The `events`, `intervals`, `goals` and `seconds` of the search."""

    def __init__(
        self, question: Question, outcome: tuple[_native.Decision, Inputs] | tuple[str, Specification]
    ) -> None:
        """`outcome` is a search and its inputs. If a limit stopped the reading, it is the reason and the rules."""
        self._question, self.target = question, question.target
        self._search: tuple[_native.Decision, Inputs] | None = None
        match outcome:
            case str(reason), Specification() as specification:
                answer = json.loads(specification._native.classification()[0])
                self.verdict, self.reason, self.stats = "unknown", reason, {}
                self._text = f"unknown\nreason:     {reason}"
            case _native.Decision() as decision, Inputs() as inputs:
                issue(decision.warnings)
                stored, self._text = decision.answer()
                answer = loaded(stored)
                self.verdict, self.reason, self.stats = answer["verdict"], answer["reason"], answer["stats"]
                self.engine, self.check = answer["engine"], answer.get("check", {}).get("outcome")
                self.interval = answer["interval"] and interval_of(answer["interval"], inputs)
                self._search = decision, inputs
        self.fragment, self.complexity = answer["fragment"], answer["complexity"]

    def _with(self, witness: bool = False, certificate: bool = False) -> _native.Decision | None:
        """A search that has this evidence. Unless the first one gathered it, the search is run again."""
        if self._search is None or self.verdict == "unknown":
            return None
        decision, inputs = self._search
        if witness <= self._question.witness and certificate <= self._question.certificate:
            return decision
        question = self._question._replace(witness=witness, certificate=certificate, check=False)
        return _native.decide(inputs.specification._native, inputs.trace._native, question, budget(inputs.options))

    @cached_property
    def _witnessed(self) -> _native.Decision | None:
        return self._with(witness=self.verdict == "yes")

    @cached_property
    def witness(self) -> str | None:
        """For a yes, its derivation as JSON, for `verify`. It is None if that is beyond the limits."""
        return self._witnessed and self._witnessed.witness()

    @cached_property
    def certificate(self) -> str | None:
        """For a yes or a no, its evidence as JSON, for `verify`. It is None if no engine has any."""
        decision = self._with(certificate=True)
        return decision and decision.certificate()

    def explain(self) -> str:
        """A tree that shows how the target is derived, or where each rule for it fails."""
        self._refuse_if_pickled()
        if self._search is None or self._witnessed is None:
            return f"unknown: {self.reason}"
        explanation = self._witnessed.explain(budget(self._search[1].options))
        return explanation or f"`{self.target}` is derived, but its derivation is too large to be shown"

    def to_html(self) -> str:
        """The report, with the verdict and the timeline, as one web page."""
        self._refuse_if_pickled()
        if self._search is None:
            raise Exhausted(f"there is no report, since the trace was not read: {self.reason}")
        decision, inputs = self._search
        return inputs.page(decision)

    def _repr_html_(self) -> str | None:
        return None if self._search is None else framed(self.to_html())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the answer and the evidence that was asked for, and not the trace."""
        for name in ("witness", "certificate"):
            if getattr(self._question, name):
                getattr(self, name)
        kept = {name: value for name, value in vars(self).items() if name != "_witnessed"}
        return kept | {"_search": None}

    def _refuse_if_pickled(self) -> None:
        if self._search is None and self.verdict != "unknown":
            raise UsageError("a pickled decision has no trace; decide again")

    def __bool__(self) -> NoReturn:
        raise no_truth_value("decision", '`decision.verdict == "yes"`')

    def __repr__(self) -> str:
        return self._text


def loaded(stored: str) -> Any:
    """A JSON text, whose integers may have more digits than `int` takes from a string."""
    return json.loads(stored, parse_int=lambda digits: int(Decimal(digits)))


def interval_of(stored: dict[str, Any], inputs: Inputs) -> Interval:
    name, trace = stored["name"], inputs.trace
    keys = key_datings(inputs.specification, trace, trace._clock, trace._keys, [name], with_events=True)
    return dated(name, stored["start"], stored["end"], stored.get("map", {}), trace._clock, keys)


def target_of(specification: Specification, target: str | None) -> str:
    if target is None and (target := specification.target) is None:
        raise UsageError('there is no target; give `target="NAME"`, or put `//! target: NAME` above the rules')
    return target


def decide(
    rules: Rules,
    trace: Events,
    target: str | None = None,
    *,
    engine: str = "auto",
    witness: bool = False,
    certificate: bool = False,
    check: bool = False,
    **options: Unpack[Options],
) -> Decision:
    """Whether the rules derive an interval called `target` from a trace.

    `rules` and `trace` are as for `evaluate`, and the target is by default that of the `//! target:`
    line. `engine` is "auto", "forward", "backward", "symbolic", "sat", "invariant" or "alternating".
    `check=True` has an independent checker confirm the verdict. `witness=True` and `certificate=True`
    gather that evidence during the search. Without them, the search is run again when the evidence is
    first needed. The other arguments are those of `Options`.
    """
    chosen = given(options, Options)
    limits = budget(chosen)
    specification = parsed(rules, chosen)
    question = Question(target_of(specification, target), engine, witness, certificate, check)
    for name, kind in Question.__annotations__.items():
        require_type(name, getattr(question, name), kind)
    try:
        events = read_for(specification, trace, chosen, limits, [question.target])
    except Exhausted as limit:
        return Decision(question, (str(limit), specification))
    decision = _native.decide(specification._native, events._native, question, limits)
    return Decision(question, (decision, Inputs(specification, events, chosen)))
