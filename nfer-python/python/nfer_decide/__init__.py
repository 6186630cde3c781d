"""Turns event traces into intervals by nfer rules, and decides whether a name is derived.

>>> import nfer_decide as nfer
>>> events = [{"name": "ON", "time": 1}, {"name": "UP", "time": 6}]
>>> list(nfer.evaluate("BOOT :- ON before UP", events))
[Interval(name='BOOT', start=1, end=6, map={})]
>>> nfer.decide("BOOT :- ON before UP", events, target="BOOT").verdict
'yes'
"""

from . import reductions
from ._decision import Decision, decide
from ._errors import Error, Exhausted, InputError, NferWarning, SpecificationError, TraceError, UsageError
from ._gate import Case, Suite, gate, run_tests
from ._interval import Interval
from ._monitor import Monitor
from ._native import VERSION as __version__
from ._options import Limits, Options, Reading, Semantics
from ._result import Result, evaluate
from ._rules import Classification, Specification, classify
from ._synthesis import Comparison, Example, compare, example
from ._trace import Trace
from ._verify import Verification, verify

__all__ = [
    "Case",
    "Classification",
    "Comparison",
    "Decision",
    "Error",
    "Example",
    "Exhausted",
    "InputError",
    "Interval",
    "Limits",
    "Monitor",
    "NferWarning",
    "Options",
    "Reading",
    "Result",
    "Semantics",
    "Specification",
    "SpecificationError",
    "Suite",
    "Trace",
    "TraceError",
    "UsageError",
    "Verification",
    "__version__",
    "classify",
    "compare",
    "decide",
    "evaluate",
    "example",
    "gate",
    "reductions",
    "run_tests",
    "verify",
]
