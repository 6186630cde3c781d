"""Runs the examples of the guide and of the docstrings."""

import doctest
import re

import pytest

import nfer_decide as nfer


def test_the_guide(fixtures, tmp_path, monkeypatch):
    (tmp_path / "fixtures").symlink_to(fixtures)
    monkeypatch.chdir(tmp_path)
    guide = fixtures.parent / "docs/python.md"
    blocks = re.findall(r"^```pycon\n(.*?)^```", guide.read_text(), re.DOTALL | re.MULTILINE)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, guide.name, str(guide), 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert failed == 0 and tried == guide.read_text().count("\n>>> ") > 0


@pytest.mark.parametrize("module", [nfer, nfer.reductions])
def test_the_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert failed == 0 and tried > 0
