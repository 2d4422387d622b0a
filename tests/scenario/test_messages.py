import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.errors import InputError, InputWarning
from twin.scenario import Scenario, load_scenario
from twin.scenario.keys import declared_keys

REFUSALS = [
    ("[users]\ncuont = 3", "line 2: users.cuont: unknown key. Did you mean 'count'?"),
    ("\n[User]\ncount = 3", "line 2: User: unknown key. Did you mean 'users'?"),
    ("[users]\nspeed = 3", "Did you mean 'speed_mps'?"),
    ("[radio]\nepoch_s = 1", "line 2: radio.epoch_s: unknown key. It belongs in [control]"),
    ("[users]\nseed = 3", "It belongs at the top"),
    ("epoch = 1", "Did you mean 'epoch_s', in [control]"),
    ("users.count = 'many'", "users.count: 'many' does not fit. It takes: whole number (0 to 500)"),
    ("users.count = true", "users.count: cannot be true or false"),
    ("users.count = -1", "users.count: must be at least 0, but is -1"),
    ("duration_s = nan", "must be a finite number"),
    ("users.mobility = 'gauss-markov'", "Did you mean 'gauss_markov'?"),
    ("users.mobility = 'waypoints'", "[[users.listed]] with 'waypoints_m'"),
    ("control.objective = 'maxmin'", "'maxmin' is not a choice. Did you mean 'max_min'?"),
    ("targets.kind = ['human', 'smal_uav']", "Did you mean 'small_uav'?"),
    ("targets.weights = [1, -2]", "targets.weights: must be at least 1e-06, but is -2"),
    ("targets.height_m = [5, 2]", "[lowest, highest]"),
    ("users = 3", "is a section, headed [users]"),
    ("[users.listed]\nid = 'a'", "each headed [[users.listed]]"),
    ("[[users.listed]]\n[[users.listed]]\nposition_m = [1]", "line 3: users.listed.1.position_m"),
    ("[[base_stations.listed]]", "position_m: this key must be given"),
    ("users.listed = [{id = 'a'}, {id = 'a'}]", "'a' is taken twice"),
    ("users.listed = [{arrive_s = 2, leave_s = 1}]", "leave_s: must be later than arrive_s"),
    ("[users]\nlisted = [{}, {}]\ncount = 1", "line 3: users.count: is 1, but 2 are listed"),
    ("[base_stations]\ncount = 200\nantennas = 64", "limit of 4096 antennas"),
    ("users.file = 'Walker.txt'", "walkers.txt'?"),
    ("users.file = 'sites.txt'", "nor one with a similar name"),
    ("users.file = '.'", "is a folder"),
    (f"users.file = '{__file__}/walk.csv'", "is not a folder"),
    ('users.file = "data\\tracks.txt"', "forward slashes"),
    ('users.file = "C:\\Users"', "forward slashes"),
    ("\n\nduration_s = 1,5", "line 3: not valid TOML"),
    ("duration_s = 1,5", "decimal point"),
    ("duration_s = 10 s", "Leave out the unit"),
    ("users.mobility = static", "Put text in quotes"),
    ("users.mobility = \u201cstatic\u201d", "straight quotes"),
    ("[users]\n[users]", "there already"),
    ("seed = " + "[" * 5000, "nested too deeply"),
]


@pytest.mark.parametrize(("text", "words"), REFUSALS, ids=[text[:40] for text, _ in REFUSALS])
def test_refusals_name_the_file_the_place_and_the_mend(tmp_path, text, words):
    (tmp_path / "walkers.txt").touch()
    (tmp_path / "city.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"city\.toml.*{re.escape(words)}") as refusal:
        load_scenario(tmp_path / "city.toml")
    assert "\n" not in str(refusal.value)


def test_all_mistakes_are_told_at_once():
    with pytest.raises(InputError) as refusal:
        load_scenario("default", {"users.cuont": None, "seed": -1, "targets.count": 1})
    assert sorted(line.split(": ")[:2] for line in str(refusal.value).split("\n")) == [
        ["default.toml, override", "seed"],
        ["default.toml, override", "users.cuont"],
    ]


@pytest.mark.parametrize(
    ("name", "words"),
    [("papr", "Did you mean 'paper'"), ("paper.toml", "called 'paper'"), ("a/b.toml", "no file")],
)
def test_unknown_scenarios(name, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        load_scenario(name)


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "huge.toml").write_text("#" * 4_000_001)
    with pytest.raises(InputError, match="up to 4 MB"):
        load_scenario(tmp_path / "huge.toml")


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("users.frame_rate_hz", 25, {}),
        ("users.count", 5, {"users.file": __file__}),
        ("users.speed_mps", 5, {"users.file": __file__}),
        ("users.speed_mps", 5, {"users.mobility": "static"}),
        ("users.memory_s", 1, {}),
        ("targets.weights", 2, {}),
        ("targets.rcs_dbsm", 5, {"targets.kind": "human"}),
        ("base_stations.recentre", True, {}),
        ("radio.user_noise_figure_db", 3, {}),
        ("radio.user_noise_dbm", -90, {"radio.bandwidth_hz": 1e6}),
        ("propagation.user_exponent", 3, {"propagation.model": "umi"}),
        ("propagation.target_path", "free_space", {}),
        (
            "area.radius_m",
            5,
            {"base_stations.file": __file__, "users.count": 0, "targets.count": 0},
        ),
    ],
)
def test_a_key_without_effect_warns_once(key, value, others):
    with pytest.warns(InputWarning, match=f"{key}: has no effect") as caught:
        Scenario().with_overrides({key: value, **others}).with_overrides({"seed": 2})
    assert len(caught) == 1


SCALARS = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=5))
VALUES = st.recursive(
    SCALARS, lambda x: st.lists(x) | st.dictionaries(st.text(max_size=3), x), max_leaves=3
)


@given(VALUES)
@pytest.mark.filterwarnings("ignore::twin.errors.InputWarning")
def test_any_value_for_any_key_is_taken_or_refused_by_name(value):
    for key, _ in list(declared_keys(Scenario))[::5]:
        try:
            resolved = Scenario().with_overrides({key: value}).resolved()
        except InputError as refusal:
            assert key.split(".")[0] in str(refusal)
        else:
            assert Scenario.from_resolved(resolved).resolved() == resolved
