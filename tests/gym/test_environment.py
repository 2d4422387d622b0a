import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from tests.simulation.runs import simulate, small
from twin.gym import ReselectionEnv
from twin.world import World

COMINGS_AND_GOINGS = {
    "users.arrival_rate_hz": 8,
    "users.mean_stay_s": 0.2,
    "targets.listed": [{"arrive_s": 0.15, "leave_s": 0.35}],
    "faults.scripted": [{"station": 1, "time_s": 0.15, "duration_s": 0.2}],
}
OFDM = {"sensing.waveform": "ofdm", "sensing.knowledge": "positions", "radio.bandwidth_hz": 5e6}


def make(*keys, **options):
    return gymnasium.make("twin.gym:Reselection-v0", scenario=small(*keys), **options)


def episode(env, action, seed=3):
    steps, truncated = [(env.reset(seed=seed)[0], 0.0, {})], False
    while not truncated:
        observation, reward, terminated, truncated, info = env.step(action)
        assert not terminated
        steps.append((observation, reward, info))
    return tuple(zip(*steps, strict=True))


@pytest.mark.filterwarnings("error:.*WARN")
@pytest.mark.parametrize("action", ["reselect", "modes"])
def test_it_passes_gymnasiums_own_check(action):
    check_env(make(COMINGS_AND_GOINGS, action=action).unwrapped)


def test_the_spaces_hold_while_users_targets_and_stations_come_and_go():
    env = make(COMINGS_AND_GOINGS)
    observations, rewards, _ = episode(env, 1)
    assert all(map(env.observation_space.contains, observations))
    assert [observation[8 + 5] for observation in observations] == [1, 1, 0, 0, 1, 1]
    assert np.isfinite(rewards).all()
    assert episode(env, 1)[1] == rewards != episode(env, 1, seed=4)[1]


def test_an_episode_is_the_run_of_its_seed():
    _, rewards, _ = episode(make(), 0)
    run = simulate(seed=3, reselection__policy="never")
    assert rewards[1:] == pytest.approx(run["mean_sensing_sinr_db"][:, 0] / 10)


def test_outage_and_a_reward_of_ones_own_count():
    keys = {"control.selection_delay_s": 0.05}
    _, mild, infos = episode(make(keys, outage_penalty_db=0), 1)
    _, harsh, _ = episode(make(keys, outage_penalty_db=10), 1)
    assert np.subtract(mild, harsh)[1:] == pytest.approx([i["outage_share"] for i in infos[1:]])
    assert episode(make(reward=lambda result: result.end_s), 0)[1][-1] == 0.5


def test_modes_are_taken_as_given_but_pins_hold_and_an_impossible_split_changes_nothing():
    env = make({"control.pinned_receivers": [0]}, action="modes")
    env.reset(seed=1)
    for bits, reselected in (([1, 1, 0, 1, 0], True), ([0, 1, 0, 1, 0], False), ([0] * 5, False)):
        info = env.step(np.array(bits))[-1]
        assert (info["reselected"], info["impossible_split"]) == (reselected, not any(bits))
        assert env.unwrapped.view.is_transmitter.tolist() == [False, True, False, True, False]


def test_bad_arguments_are_refused():
    with pytest.raises(twin.InputError, match="Did you mean 'modes'"):
        make(action="mode")
    env = make()
    env.reset(seed=1)
    with pytest.raises(twin.InputError, match="Discrete"):
        env.step(2)


def pickled(env):
    return pickle.loads(pickle.dumps(env))


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
def test_a_copy_plans_ahead_without_moving_the_original(clone):
    env = make(COMINGS_AND_GOINGS, action="modes")
    np.testing.assert_equal(clone(env).reset(seed=2), env.reset(seed=2))
    for bits in ([1, 1, 0, 1, 0], [0, 1, 1, 0, 0], [1, 0, 1, 0, 1]):
        clone(env).step(1 - np.array(bits))
        np.testing.assert_equal(clone(env).step(np.array(bits)), env.step(np.array(bits)))
    np.testing.assert_equal(clone(env).reset(), env.reset())


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, pickled])
def test_a_copy_takes_lambdas_along_and_keeps_a_rewards_state_apart(clone):
    seen = []
    keys = {"control.selection": lambda snapshot: np.arange(5) < 3}
    env = make(keys, reward=lambda result: seen.append(result.start_s) or len(seen))
    env = env.unwrapped if clone is copy.copy else env  # a wrapper's shallow copy shares the inside
    env.reset(seed=1)
    env.step(1)
    for each in (clone(env), env):
        assert [each.step(1)[1] for _ in range(2)] == [2, 3]
    assert seen == pytest.approx([0, 0.1, 0.2])


class Clocked(ReselectionEnv):
    def __init__(self):
        super().__init__(small(), reward=self.decided_s)

    def decided_s(self, result):
        return self.view.time_s


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
def test_a_reward_that_is_a_method_belongs_to_the_copy(clone):
    env = Clocked()
    env.reset(seed=1)
    branch = clone(env)
    assert [branch.step(1)[1] for _ in range(3)] == pytest.approx([0, 0.1, 0.2])


@pytest.mark.parametrize(
    ("section", "key", "more"),
    [
        ("users", "sinr_target_db", {}),
        ("targets", "rcs_dbsm", {}),
        ("clutter", "rcs_dbsm", OFDM),
    ],
)
def test_a_list_for_those_of_the_episode_allows_for_one_who_comes_after_it(section, key, more):
    keys = more | {"duration_s": 0.2, f"{section}.count": 2}
    keys |= {f"{section}.arrival_rate_hz": 20, f"{section}.mean_stay_s": 0.3}
    world = World(small(keys, seed=3))
    echoing = len(world.echoers.ids) - len(world.user_ids) - len(world.target_ids)
    count = {"users": len(world.user_ids), "targets": len(world.target_ids), "clutter": echoing}
    keys[f"{section}.{key}"] = np.linspace(-3, 3, count[section]).tolist()
    _, _, infos = episode(ReselectionEnv(small(keys, seed=3)), 1)
    with twin.Simulation(small(keys, seed=3)) as simulation:
        expected = [simulation.step(True).sensing_db for _ in infos[1:]]
    assert [info["sensing_db"] for info in infos[1:]] == expected


@pytest.mark.filterwarnings("ignore:.*no user reached")
@pytest.mark.parametrize(
    "keys",
    [
        COMINGS_AND_GOINGS,
        {"targets.count": 2, "targets.weights": [1, 3]},
        {"control.selection_delay_s": 0.23, "duration_s": 0.45},
        {"fronthaul.topology": "star", "fronthaul.hop_delay_s": 0.12},
    ],
)
def test_the_last_observation_is_that_of_a_longer_episode_and_the_steps_are_the_runs(keys):
    observations, _, infos = episode(make(keys, render_mode=None), 1)
    longer, _, _ = episode(make(keys, {"duration_s": 1.2}), 1)
    np.testing.assert_array_equal(observations, longer[: len(observations)])
    with twin.Simulation(small(keys, seed=3)) as simulation:
        for info in infos[1:]:
            result = simulation.step(True)
            np.testing.assert_equal(
                [info["end_s"], info.get("outage_share", np.nan)],
                [result.end_s, result.outage_share],
            )
        assert simulation.done
