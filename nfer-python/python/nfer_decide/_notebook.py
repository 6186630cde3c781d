"""The report, as a page and within a notebook."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._options import budget
from ._rules import Specification
from ._trace import Trace

# Showing a value must not hang a notebook. The page says what it then leaves out.
_SECONDS_TO_SHOW = 10


@dataclass(frozen=True)
class Inputs:
    """What a result or a decision was made from."""

    specification: Specification
    trace: Trace
    options: Mapping[str, Any]

    def page(self, decision: _native.Decision | None = None) -> str:
        limits = budget({"timeout": _SECONDS_TO_SHOW, **self.options})
        return _native.page(self.specification._native, self.trace._native, decision, limits)


def framed(page: str) -> str:
    """The page in a frame of its own, where its scripts and styles cannot reach the notebook."""
    return (
        f'<iframe title="nfer report" sandbox="allow-scripts allow-downloads" srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 640px; border: 0; resize: vertical"></iframe>'
    )
