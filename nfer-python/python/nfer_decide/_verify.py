"""Checks a verdict without trusting the engine that found it."""

import unicodedata
from dataclasses import dataclass
from typing import Literal, NoReturn, Unpack

from . import _native
from ._decision import Decision
from ._errors import Exhausted, NferWarning, UsageError, issue, no_truth_value
from ._options import Options, budget, given, semantics, settings
from ._rules import Rules, Text, parsed, source_of
from ._trace import Events, Trace, read_for


@dataclass(frozen=True)
class Verification:
    """What the checker makes of a witness or a certificate. Like a decision, it has no truth value."""

    outcome: Literal["accepted", "rejected", "unknown"]
    reason: str | None
    """Why it is not accepted."""
    target: str
    verdict: Literal["yes", "no"]
    """What the evidence claims of the target."""
    semantics: str
    """The semantics under which it claims that."""

    def __bool__(self) -> NoReturn:
        raise no_truth_value("verification", '`verification.outcome == "accepted"`')


def verify(
    rules: Rules,
    trace: Events,
    evidence: Text | Decision,
    *,
    target: str | None = None,
    strict: bool = False,
    **options: Unpack[Options],
) -> Verification:
    """Checks a witness or a certificate: its JSON, the `Path` of its file, or a `Decision` that has one.

    Evidence for another name than `target` is rejected. Evidence for another name than that of the
    `//! target:` line, or under other semantics or options for reading than the rules have by
    themselves, is checked on its own terms with a warning, unless `strict=True` has it rejected. The
    other arguments are those of `Options`.
    """
    chosen = given(options, Options)
    if isinstance(evidence, Decision):
        if evidence.certificate is None:
            raise UsageError(f'this decision is "{evidence.verdict}", and has no certificate')
        evidence = evidence.certificate
    limits = budget(chosen)
    stored = _native.Evidence(source_of(evidence, "evidence"))
    name, is_derived, terms = stored.claim

    def verification(outcome: Literal["accepted", "rejected", "unknown"], reason: str | None) -> Verification:
        return Verification(outcome, reason, name, "yes" if is_derived else "no", terms)

    def allow(departure: str | None) -> None:
        issue([NferWarning(f"{departure}; give `strict=True` to have such evidence rejected")])

    specification = parsed(rules, chosen)
    wanted = specification.target if target is None else unicodedata.normalize("NFC", target)
    if wanted not in (None, name):
        departure = f"the evidence is for `{name}`, not `{wanted}`"
        if strict or target is not None:
            return verification("rejected", departure)
        allow(departure)
    if not isinstance(trace, Trace):
        asked = dict(_native.Reader(settings(chosen), specification._native).settings)
        for flag, text in stored.reading:
            argument = flag.replace("-", "_")
            if argument not in chosen and asked.get(flag) != text:
                departure = f"the certificate was made with `{argument}` as {text!r}, which is not asked for here"
                if strict:
                    return verification("rejected", departure)
                allow(departure)
                chosen[argument] = text
    try:
        events = read_for(specification, trace, chosen, limits)
    except Exhausted as limit:
        return verification("unknown", str(limit))
    outcome, reason, has_other_semantics = stored.verify(specification._native, events._native, limits)
    if has_other_semantics and not strict:
        departure = f"the evidence was made with {terms}, which the rules do not have by themselves"
        reread = _native.Specification(specification._source, semantics(specification._options), stored)
        outcome, reason, has_other_semantics = stored.verify(reread, events._native, limits)
        if not has_other_semantics:
            allow(departure)
    return verification(outcome, reason)
