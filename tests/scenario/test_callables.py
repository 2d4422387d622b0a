"""Callables are told apart by what they do, and sealed ones travel."""

import inspect
import os
import pickle
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.scenario.callables import SealedPlugin, callable_digest

digest = partial(callable_digest, with_state=True)

SCRIPT = """
import dataclasses, enum, functools, re
import numpy as np
from scipy.linalg import norm
import helpers

LIMIT, NAMES, TABLE = 3, {"a", "b", "c"}, np.arange(5000.0)

class Side(enum.Enum):
    LEFT = 1

@functools.cache
def weight(n):
    return 1 if n < 2 else weight(n - 1) + 5

@dataclasses.dataclass
class Rule:
    share: float = 0.5

    @property
    def twice(self):
        return 2 * self.share

    @staticmethod
    def least():
        return 7

    def __call__(self, x, *, floor=11):
        known = [x for _ in NAMES if x < LIMIT and Side.LEFT.value]
        return len(known) + norm(TABLE[2500:2501]) + self.twice + self.least() + floor + weight(2)

rule = Rule(0.25)
def plugin(x):
    return rule(x) + helpers.offset()
"""
HELPERS = "OFFSET = 100\ndef offset():\n    return OFFSET\n"
VALUES = st.recursive(
    st.none() | st.integers(-2, 2) | st.text("a1", max_size=2) | st.binary(max_size=1),
    lambda inner: st.lists(inner, max_size=2) | st.tuples(inner, inner),
    max_leaves=4,
)


@pytest.fixture
def typed(tmp_path, monkeypatch):
    """Gives ``plugin`` as if the text had been typed at a prompt, beside helpers.py."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def define(script=SCRIPT, helpers=HELPERS):
        (tmp_path / "helpers.py").write_text(helpers)
        sys.modules.pop("helpers", None)
        names = {"__name__": "__main__"}
        exec(script, names)
        return names["plugin"]

    yield define
    sys.modules.pop("helpers", None)


def holding(value):
    return lambda: value


@given(VALUES, VALUES)
def test_closures_are_the_same_exactly_if_their_values_are(one, other):
    assert (digest(holding(one)) == digest(holding(other))) == (one == other)


@pytest.mark.parametrize("with_state", [False, True])
def test_functions_with_one_source_line_differ(with_state):
    functions = [lambda x: x + 1, lambda x: x + 2, lambda x: x - 1, holding(1), holding(1.0)]
    functions += [lambda x, n=n: n for n in range(2)] + [partial(max, 1), partial(min, 1)]
    assert len({callable_digest(each, with_state) for each in functions}) == len(functions)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 3,", "= 4,"),
        ('"c"', '"d"'),
        ("np.arange(5000.0)", "np.arange(5000.0) * (np.arange(5000) != 2500)"),
        ("LEFT = 1", "LEFT = 0"),
        ("+ 5", "+ 6"),
        ("2 * self", "3 * self"),
        ("return 7", "return 8"),
        ("floor=11", "floor=12"),
        ("Rule(0.25)", "Rule(0.3)"),
        ("import norm", "import det as norm"),
        ("OFFSET = 100", "OFFSET = 101"),
    ],
)
def test_any_edit_to_what_a_function_uses_changes_its_digest(typed, old, new):
    before = digest(typed())
    assert digest(typed("\n# moved down\nunused = 1\n" + SCRIPT)) == before
    assert digest(typed(SCRIPT.replace(old, new), HELPERS.replace(old, new))) != before


def test_a_module_that_is_imported_late_counts_too(typed):
    script = "def plugin():\n    import helpers, numpy\n    return helpers.OFFSET"
    assert digest(typed(script)) == digest(typed(script)) != digest(typed(script, "OFFSET = 2"))


def test_the_digest_is_the_same_in_the_next_session(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS)
    ending = "from twin.scenario.callables import *\nprint(callable_digest(plugin, True))"
    (tmp_path / "script.py").write_text(SCRIPT + ending)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    said = {
        subprocess.check_output(
            [sys.executable, tmp_path / "script.py"], env=environment | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(said) == 1


def test_what_a_run_may_change_counts_only_with_state():
    seen = []
    function = holding((seen, np.random.default_rng(), threading.Lock()))
    before = callable_digest(function), digest(function)
    seen.append(seen)
    assert callable_digest(function) == before[0] and digest(function) != before[1]


def test_a_sealed_copy_needs_none_of_the_users_files(typed, tmp_path):
    function = typed()
    sealed = SealedPlugin(function, [tmp_path])
    (tmp_path / "helpers.py").unlink()
    del sys.modules["helpers"]
    copy = pickle.loads(pickle.dumps(sealed))
    assert copy(1) == 3 + 2500 + 0.5 + 7 + 11 + 6 + 100
    assert (copy.digest, inspect.signature(copy)) == (sealed.digest, inspect.signature(function))


def test_each_sealed_copy_starts_from_the_state_at_sealing():
    calls = []
    sealed = SealedPlugin(lambda: calls.append(1) or len(calls), [])
    assert [sealed(), sealed()] == [1, 2]
    assert [pickle.loads(pickle.dumps(sealed))() for _ in range(2)] == [1, 1]
