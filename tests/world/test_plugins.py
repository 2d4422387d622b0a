import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.world.helpers import make_world, snapshot_at, user_path
from twin.errors import InputError
from twin.world import World


def louder(snapshot, stations, scene):
    return replace(snapshot, user_channel=10 * snapshot.user_channel, rcs=3 * snapshot.rcs)


def test_the_examples_in_the_manual(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "world.md").read_text(encoding="utf-8")
    plugins = manual[manual.index("## Plug-ins") :]
    (tmp_path / "my_models.py").write_text(re.search("```python(.*?)```", plugins, re.S)[1])
    (tmp_path / "mine.toml").write_text(re.search("```toml(.*?)```", plugins, re.S)[1])
    world, plain = World(twin.load_scenario(tmp_path / "mine.toml")), make_world()

    lap_s = 2 * np.pi * 20 / 10
    start, opposite, again = (world.scene(t).targets.position_m for t in (0, lap_s / 2, lap_s))
    np.testing.assert_allclose(np.linalg.norm(opposite - start, axis=1), 40)
    np.testing.assert_allclose(again, start)
    ratio = snapshot_at(world, 1.0).user_channel / snapshot_at(plain, 1.0).user_channel
    assert set(np.abs(ratio).round(9).ravel()) == {0.1, 1}


def test_cancellation_acts_on_a_plug_ins_direct_paths():
    def model(snapshot, stations, scene):
        snapshot.bs_channel[:] = 1
        return snapshot

    world = make_world(propagation={"model": model}, radio={"direct_path_cancellation_db": 20})
    np.testing.assert_allclose(snapshot_at(world, 0.0).bs_channel, 0.1)


def test_statistics_and_forecasts_take_the_plug_ins_levels():
    world, plain = make_world(propagation={"model": louder}), make_world()
    scene, future = world.scene(0.0), world.scene(9.0)
    ratio = world.radio.fading_variance(scene) / plain.radio.fading_variance(scene)
    assert ratio.mean() == pytest.approx(100, rel=0.15)
    guess = world.radio.forecast(snapshot_at(world, 0.0), scene, future, np.random.default_rng(0))
    ratio = np.mean(abs(guess.user_channel) ** 2, axis=2) / plain.radio.fading_variance(future)
    assert ratio.mean() == pytest.approx(100, rel=0.2)
    assert np.mean(abs(guess.rcs) ** 2) == pytest.approx(9, rel=0.2)
    np.testing.assert_allclose(guess.steering, snapshot_at(world, 9.0).steering)


def poisoned(snapshot, stations, scene):
    snapshot.rcs[0] = np.nan
    return snapshot


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda snapshot, stations, scene: None, "returned NoneType, not a twin.Snapshot"),
        (lambda snapshot: snapshot, r"called as model\(snapshot, stations, scene\)"),
        (lambda snapshot, *_: snapshot.subset(targets=[0]), r"steering of shape \(16, 1, 4\)"),
        (lambda snapshot, *_: replace(snapshot, power_budget_w=2), "changed power_budget_w"),
        (lambda *_: 1 / 0, r"test_plugins.py, line \d+: ZeroDivisionError"),
        (poisoned, "NaN or infinity in rcs"),
        ("no_such_module:model", "importing 'no_such_module' failed"),
    ],
)
def test_bad_channel_models_are_refused(model, words):
    with pytest.raises(InputError, match=f"propagation.model: .*{words}"):
        snapshot_at(make_world(propagation={"model": model}), 0.0)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda start_m, speed_mps, rng: start_m, "must return a function"),
        (lambda *_: lambda age_s: [1, 2], "three finite numbers"),
        (lambda *_: lambda age_s: [1, 2, 3j], "three finite numbers"),
        (lambda *_: lambda age_s: [0, 0, np.inf if age_s > 4 else 0], "at 5 s after arrival"),
        (lambda start_m, speed_mps, rng: lambda age_s: rng.random(3), "two positions for one time"),
    ],
)
def test_bad_mobility_models_are_refused(model, words):
    with pytest.raises(InputError, match=f"users.mobility: .*{words}"):
        user_path(make_world(users={"mobility": model}), [5])
