import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from twin.cli.options import parse_assignment
from twin.errors import InputError, InputWarning
from twin.scenario import Scenario, flatten, load_scenario
from twin.scenario.keys import declared_keys, table_type
from twin.scenario.manual import manual

pytestmark = pytest.mark.filterwarnings("error::twin.errors.InputWarning")


@pytest.fixture
def city(tmp_path):
    folder = tmp_path / "city"
    folder.mkdir()
    (folder / "walks.csv").write_text("time_s,id,x,y\n")
    (folder / "city_models.py").write_text("raise RuntimeError('must not be imported')\n")
    (folder / "city.toml").write_text(
        "users.file = 'walks.csv'\ntargets.mobility = 'city_models:fly'\n"
    )
    return folder / "city.toml"


def test_an_empty_file_is_the_default_scenario(tmp_path):
    (tmp_path / "empty.toml").touch()
    resolved = load_scenario(tmp_path / "empty.toml").resolved()
    assert resolved == load_scenario("default").resolved()
    flat = flatten(resolved)
    assert [flat[f"{who}.count"] for who in ("base_stations", "users", "targets")] == [16, 8, 3]
    assert (flat["users.speed_mps"], flat["targets.speed_mps"], flat["duration_s"]) == (1.5, 10, 10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, encoding, line_end):
    text = "# Café\n[[users.listed]]\nid = 'Zoë'\n".replace("\n", line_end)
    (tmp_path / "odd.toml").write_bytes(text.encode(encoding))
    assert load_scenario(tmp_path / "odd.toml").users.listed[0].id == "Zoë"


def test_a_code_page_is_assumed_with_a_warning(tmp_path):
    (tmp_path / "odd.toml").write_bytes("users.listed = [{id = 'Zoë'}]".encode("cp1252"))
    with pytest.warns(InputWarning, match="cp1252"):
        assert load_scenario(tmp_path / "odd.toml").users.listed[0].id == "Zoë"


def test_overrides():
    original = load_scenario("showcase")
    changed = original.with_overrides(
        {
            "seed": np.int64(7),
            "control": {"epoch_s": 0.05},
            "control.objective": None,
            "targets.listed.1.speed_mps": 3,
            "targets.weights": {"patrol": 5},
        }
    )
    assert (changed.seed, changed.control.epoch_s, changed.control.objective) == (7, 0.05, "sum")
    assert changed.control.switch_time_s == original.control.switch_time_s > 0
    assert (changed.targets.listed[1].speed_mps, changed.targets.weights) == (3, {"patrol": 5})
    assert (changed.name, changed.folder, original.seed) == ("showcase", original.folder, 1)
    with pytest.raises(InputError, match="2 entries, numbered from 0"):
        original.with_overrides({"targets.listed.2.speed_mps": 3})


def test_an_unset_count_follows_a_later_file():
    assert Scenario().with_overrides({"base_stations.file": __file__}).base_stations.count is None


def test_files_are_beside_the_scenario_or_for_overrides_in_the_working_directory(city, monkeypatch):
    monkeypatch.chdir(city.parents[1])
    Path("flights.csv").touch()
    Path("walks.csv").touch()
    files = load_scenario("city/city.toml", {"base_stations.file": "flights.csv"}).input_files()
    assert files["users.file"] == city.with_name("walks.csv")
    assert files["base_stations.file"] == Path.cwd() / "flights.csv"


def test_a_shipped_name_warns_of_an_edited_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("paper.toml").write_text("seed = 5")
    with pytest.warns(InputWarning, match="Using the shipped scenario"):
        assert load_scenario("paper").seed == 1


def test_a_resolved_scenario_needs_no_files(city):
    resolved = json.loads(json.dumps(load_scenario(city).resolved()))
    shutil.rmtree(city.parent)
    assert resolved["users"]["file"] == "walks.csv"
    assert Scenario.from_resolved(resolved).with_overrides({"seed": 1}).resolved() == resolved


@pytest.mark.parametrize("edited", ["walks.csv", "city_models.py"])
def test_the_fingerprint_follows_contents_and_not_places(city, edited):
    fingerprint = load_scenario(city).fingerprint()
    moved = city.parent.rename(city.parent.with_name("elsewhere"))
    renamed = (moved / "walks.csv").rename(moved / "other.csv")
    assert load_scenario(moved / city.name, {"users.file": renamed}).fingerprint() == fingerprint
    renamed.rename(moved / "walks.csv")
    assert load_scenario(moved / city.name, {"seed": 2}).fingerprint() != fingerprint
    (moved / edited).write_text("# edited")
    assert load_scenario(moved / city.name).fingerprint() != fingerprint


def test_callables_are_kept_named_and_told_apart():
    def model(snapshot, stations, scene, loss_db=0):
        return snapshot

    models = [model, partial(model, loss_db=1), partial(model, loss_db=2)]
    scenarios = [load_scenario("default", {"propagation.model": one}) for one in models]
    assert scenarios[0].with_overrides({"seed": 2}).plugins() == {"propagation.model": model}
    assert scenarios[0].resolved()["propagation"]["model"].endswith("<locals>.model")
    assert len({scenario.fingerprint() for scenario in scenarios}) == 3


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a.b=1", 1),
        ("a.b = [1, 2.5]", [1, 2.5]),
        ("a.b=x=y:z", "x=y:z"),
        ("a.b='1'", "1"),
        ("a.b=", None),
    ],
)
def test_assignments(text, value):
    assert parse_assignment(text) == ("a.b", value)


@pytest.mark.parametrize("text", ["seed", "=1", "a..b=1"])
def test_bad_assignments(text):
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_assignment(text)


def test_the_reference_is_in_step_with_the_schema():
    page = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
    assert page.strip() == manual().strip(), "python -m twin.scenario.manual > docs/scenario.md"
    for key, field in declared_keys(Scenario):
        assert table_type(field.annotation) or f"| `{key.split('.')[-1]}` |" in page, key


def test_the_fingerprint_follows_the_local_modules_that_a_plugin_imports(tmp_path):
    (tmp_path / "run.toml").write_text('[control]\nselection = "chooser:choose"')
    (tmp_path / "chooser.py").write_text("import numpy\nfrom thresholds import LEVEL")
    fingerprints = set()
    for level in (1, 2):
        (tmp_path / "thresholds.py").write_text(f"import chooser\nLEVEL = {level}")
        fingerprints.add(load_scenario(tmp_path / "run.toml").fingerprint())
    assert len(fingerprints) == 2
