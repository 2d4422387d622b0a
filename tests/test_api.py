"""The public names are documented, and their examples run."""

import doctest
import inspect
from pathlib import Path

import pytest

import twin
from docs.api_page import api_page, public_objects

ROOT = Path(__file__).parents[1]
PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_help_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, {"twin": twin}, name, None, 0)
    assert example.examples
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if name != "twin.InputError"])
def test_help_has_a_readable_signature_and_explains_each_argument(name):
    signature, text = inspect.signature(PUBLIC[name]), inspect.getdoc(PUBLIC[name])
    assert "numpy." not in str(signature)
    assert [name for name in signature.parameters if name[0] != "_" and name not in text] == []


def test_the_reference_is_in_step_with_the_docstrings():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert page.strip() == api_page(), "python docs/api_page.py > docs/api.md"
