"""Runs in which stations sleep: what they draw, what they report, and how they wake."""

from dataclasses import replace
from itertools import product

import gymnasium
import numpy as np
import pytest

import twin
from tests.simulation.runs import contents, sample_at, simulate, small, subjects_of, times_of
from tests.simulation.test_resume import ROUGH, assert_resumes_exactly
from twin.analysis.report.text import format_summary
from twin.control.view import modes_in_force
from twin.errors import InputError, InputWarning
from twin.trace.layout import STATUSES
from twin.units import to_db

ENERGY = {"control.objective": "energy", "sensing.knowledge": "positions"}
LOOSE = {"sensing.required_sinr_db": -40}
FEW, ALL = [1, 0, -1, -1, 1], [1, 0, 0, 1, 1]


def wakes_at_200_ms(view):
    if view.required or round(view.time_s, 6) == 0.2:
        return FEW if view.required else ALL
    return False


def published_w(awake, sending, users, targets, radiated_w, asleep, antennas=2):
    """By hand. A line card takes six stations of two antennas, and one processor does it all."""
    gops = 25.2 + antennas / 4 * (
        24.13 * awake + 0.529 * (sending * users + (awake - sending) * targets)
    )
    station_w = 6.8 * antennas + 7.7
    central_w = 120 + (20 + 20.8 + 74 * gops / 180) / 0.9
    return central_w + station_w * (awake + 0.1 * asleep) + 4 * radiated_w


def weakened(snapshot, fade_db):
    return replace(snapshot, user_channel=snapshot.user_channel * 10 ** (-fade_db / 20))


def test_every_run_records_the_published_power(tmp_path):
    path = twin.run(small(reselection__policy=wakes_at_200_ms), tmp_path / "run.h5")
    run, summary = contents(path), twin.summarize(path)
    few_w, all_w = published_w(3, 2, 2, 1, 1.0, asleep=2), published_w(5, 3, 2, 1, 1.0, asleep=0)
    np.testing.assert_allclose(run["power_drawn_w"], [few_w] * 2 + [all_w] * 3, rtol=1e-4)
    energy = summary["energy"]
    assert energy["power_drawn_w"] == pytest.approx(0.4 * few_w + 0.6 * all_w, rel=1e-4)
    assert energy["parts_w"]["sleep"] == pytest.approx(0.4 * 2 * 0.1 * 21.3)
    bits_per_s = summary["users"]["sum_rate_bps_hz"] * 20e6
    assert energy["bits_per_joule"] == pytest.approx(bits_per_s / energy["power_drawn_w"])
    stations = summary["stations"]
    assert (stations["mean_asleep"], stations["mean_out_of_service"]) == (0.8, 0)
    assert "0.8 of 5 stations asleep" in format_summary(summary)


def test_the_terms_are_settings_and_a_failed_station_draws_nothing():
    assert dict(small().energy) == vars(twin.PowerModel())
    plain = simulate(reselection__policy="never")["power_drawn_w"]
    assert simulate(reselection__policy="never", energy__fixed_w=20)[
        "power_drawn_w"
    ] == pytest.approx(plain - 100)
    failed = simulate(faults__scripted=[{"station": 1, "time_s": 0.25}])
    assert np.diff(failed["samples/power_parts_w"][[0, -1], 1]) == pytest.approx(-21.3)


def test_a_sleeping_station_has_no_mode_no_power_and_no_stream():
    run = simulate(reselection__policy=wakes_at_200_ms, fronthaul__topology="star")
    assert run["asleep"][1].tolist() == [0, 0, 1, 1, 0]
    assert run["mode"][1].tolist() == FEW
    assert not run["tx_power_w"][1, 2:4].any() and not run["link_load_bps"][1, 2:4].any()
    assert subjects_of(run, "sleep") == subjects_of(run, "wake") == ["bs2", "bs3"]
    assert not times_of(run, "left_out") and run["switches"].tolist() == [0, 0, 2, 0, 0]


@pytest.mark.parametrize(
    ("wake_time_s", "selection_delay_s", "live_s"),
    [(0, 0, 0.2), (0.03, 0, 0.23), (0.03, 0.02, 0.25), (0.15, 0, 0.35)],
)
def test_new_modes_wait_for_their_stations_while_the_old_ones_serve(
    wake_time_s, selection_delay_s, live_s
):
    delays = {"control.wake_time_s": wake_time_s, "control.selection_delay_s": selection_delay_s}
    run = simulate(delays, reselection__policy=wakes_at_200_ms, users__speed_mps=0)
    assert sample_at(run, "mode", live_s - 1e-6).tolist() == FEW
    assert sample_at(run, "mode", live_s).tolist() == ALL
    begins_s = 0.2 + selection_delay_s
    assert times_of(run, "wake") == [pytest.approx(begins_s)] * 2
    stations_w = [sample_at(run, "power_parts_w", begins_s + dt)[1] for dt in (-1e-6, 1e-6)]
    assert stations_w == pytest.approx([3 * 21.3, 5 * 21.3])
    assert not run["user_outage_share"][1:].any()


def test_the_cpu_does_not_see_the_channels_of_a_sleeping_station():
    with twin.Simulation(small()) as simulation:
        simulation.step(FEW)
        view, true = simulation.observe(), twin.snapshot(small(), 0.1)
    assert view.is_awake.tolist() == [True, True, False, False, True]
    for told, measured in (
        (view.report.user_channel, true.user_channel),
        (view.report.rcs[1], true.rcs[1]),
    ):
        assert [np.array_equal(*pair) for pair in zip(told, measured, strict=True)] == list(
            view.is_awake
        )
    level_db = [to_db(np.mean(np.abs(s.user_channel[2:4]) ** 2)) for s in (view.report, true)]
    assert level_db[0] == pytest.approx(level_db[1], abs=8)


@pytest.mark.parametrize("knowledge", ["echoes", "positions"])
def test_energy_keeps_the_service_with_fewer_stations(knowledge):
    run = simulate(ENERGY, LOOSE, sensing__knowledge=knowledge, control__pinned_receivers=[3])
    assert run["asleep"].sum(axis=1).min() >= 2 and (run["mode"][:, 3] == 0).all()
    assert (
        not run["user_outage_share"].any()
        and STATUSES.index("requirement_unmet") not in run["status"]
    )
    assert run["planned_sensing_sinr_db"].min() > -40.01


def test_energy_wakes_another_station_when_one_fails():
    keys = ENERGY | LOOSE | {"reselection__policy": "never"}
    listening = int(np.argmax(simulate(keys)["mode"][0] == 0))
    run = simulate(keys, faults__scripted=[{"station": listening, "time_s": 0.15}])
    assert run["mode"][-1, listening] == -1 and 0 in run["mode"][-1]
    assert run["planned_sensing_sinr_db"][-1] > -40.01


def test_under_energy_a_station_that_its_link_can_never_carry_sleeps_unless_pinned():
    links = [{"ends": ["cpu", f"bs{j}"], "capacity_bps": 1e6 if j < 2 else 1e10} for j in range(5)]
    with pytest.warns(InputWarning, match="2 of 5 stations are left out"):
        run = simulate(ENERGY, LOOSE, fronthaul__links=links, control__pinned_receivers=[1])
    assert run["asleep"][:, 0].all() and not run["asleep"][:, 1].any()


def test_sleeping_and_waking_are_no_faults_and_crowd_none_out(tmp_path, monkeypatch):
    monkeypatch.setattr("twin.analysis.metrics.faults.MOST_TOLD", 3)
    scenario = small(
        reselection__policy=wakes_at_200_ms,
        faults__scripted=[{"station": 1, "time_s": 0.45}],
    )
    faults = twin.summarize(twin.run(scenario, tmp_path / "run.h5"))["faults"]
    assert faults["first"][0]["kind"] == "station_down"
    assert not {"sleep", "wake"} & set(faults["counts"])


def test_rate_raises_the_users_and_gives_way_to_a_higher_requirement():
    rate = {"control.objective": "rate", "duration_s": 0.2}
    loose, tight = (simulate(rate, sensing__required_sinr_db=db) for db in (-40, -10))
    assert tight["sensing_sinr_db"].min() > -10.01 and not loose["asleep"].any()
    assert 8 < tight["user_sinr_db"].min() < loose["user_sinr_db"].min()


@pytest.mark.parametrize("objective", ["energy", "rate"])
def test_a_requirement_out_of_reach_is_told_and_stops_nothing(objective, tmp_path):
    scenario = small(control__objective=objective, sensing__required_sinr_db=60, duration_s=0.2)
    summary = twin.summarize(twin.run(scenario, tmp_path / "run.h5"))
    assert summary["control"]["statuses"]["requirement_unmet"] == 2
    assert (
        "In 100% of the epochs a target could not get the required 60.00 dB" in summary["notes"][0]
    )
    best = simulate(control__objective="max_min", duration_s=0.2)
    assert summary["sensing"]["weakest_mean_db"] > best["sensing_sinr_db"].mean() - 0.3


def test_under_tracks_a_drone_that_arrives_is_found_by_those_awake(tmp_path):
    late = {"targets.count": None, "targets.listed": [{"arrive_s": 0.45}], "duration_s": 2}
    scenario = small(
        ENERGY,
        late,
        sensing__knowledge="tracks",
        sensing__integration_gain_db=50,
        reselection__period_s=1,
    )
    summary = twin.summarize(twin.run(scenario, tmp_path / "run.h5"))
    assert summary["stations"]["mean_asleep"] > 1
    assert summary["tracking"]["longest_first_track_s"] < 1


@pytest.mark.parametrize(
    "policy",
    [
        {"reselection__period_s": 0.02, "reselection__hysteresis_db": 0.01},
        {"reselection__policy": "lookahead", "reselection__period_s": 0.03},
    ],
)
@pytest.mark.parametrize("wake_time_s", [0.0005, 0.017])
def test_a_run_cut_before_every_epoch_gives_the_unbroken_numbers(policy, wake_time_s, tmp_path):
    quick = {"fronthaul.hop_delay_s": 1e-4, "control.wake_time_s": wake_time_s}
    whole = assert_resumes_exactly(small(ROUGH, ENERGY, LOOSE, policy, quick), tmp_path, range(10))
    assert times_of(whole, "wake")


def test_a_selector_and_a_design_put_stations_to_sleep(tmp_path):
    assert (
        simulate(ENERGY, control__selection=lambda snapshot: np.array(FEW))["mode"][-1].tolist()
        == FEW
    )
    with twin.Simulation(small(ENERGY, LOOSE, trace__record="full"), tmp_path / "a.h5") as run:
        design = twin.solve(**run.observe().problem())
        drawn_w = run.step(design).power_drawn_w
        run.finish()
    with twin.open_trace(tmp_path / "a.h5") as trace:
        assert trace.design(0).is_awake.tolist() == design.is_awake.tolist() != [True] * 5
        recorded = twin.PowerModel().drawn(trace.snapshot(0), trace.design(0))
    assert drawn_w == pytest.approx(recorded.total_w)


def test_the_environment_lets_stations_sleep_and_rewards_it():
    env = gymnasium.make(
        "twin.gym:Reselection-v0",
        scenario=small(ENERGY, sensing__required_sinr_db=-70),
        action="sleep",
    )
    rewards = []
    for action in ([1, 0, 2, 2, 1], ALL):
        env.reset(seed=1)
        observation, reward, *_, info = env.step(np.array(action))
        assert reward == pytest.approx(-np.log10(info["power_drawn_w"]))
        rewards.append(reward)
        assert observation[9::5].tolist() == [{1: 1, 0: -1, 2: 0}[each] for each in action]
    assert rewards[0] > rewards[1]


def test_the_plots_show_who_sleeps(tmp_path):
    path = twin.run(small(reselection__policy=wakes_at_200_ms), tmp_path / "run.h5")
    for axes in (twin.plots.modes(path), twin.plots.network_map(path, end_s=0.2)):
        labels = axes.get_legend_handles_labels()[1]
        assert "asleep" in labels and "out of service" not in labels


def test_what_does_not_fit_a_requirement_is_told():
    with pytest.raises(InputError, match="objective: 'energy' needs beams"):
        small(ENERGY, control__solver="rzf")
    with pytest.warns(InputWarning, match="required_sinr_db: has no effect"):
        small(LOOSE)
    with twin.Simulation(small()) as simulation, pytest.raises(InputError, match="without a rec"):
        simulation.step([1, -1, -1, -1, 1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*'umi' holds for")
def test_those_awake_can_serve_the_users_through_a_fade_of_the_margin():
    served = {0: [], 12: []}
    for seed, margin_db in product(range(4), served):
        keys = {"seed": seed, "control.fade_margin_db": margin_db}
        with twin.Simulation(twin.load_scenario("district", keys)) as run:
            snapshot = run.observe().report.subset(targets=[])
            assert run.step(True).mean_user_sinr_db.min() < 8.1  # the beams have no margin
            modes = modes_in_force(run.observe())
        design = twin.solve(weakened(snapshot, 12), is_transmitter=modes)
        served[margin_db].append(design.served.all())
    assert all(served[12]) and not all(served[0])


def test_a_margin_out_of_reach_shrinks_and_drops_nobody():
    keys = ENERGY | LOOSE | {"control.fade_margin_db": 60, "duration_s": 0.1}
    with twin.Simulation(small(keys)) as simulation:
        view = simulation.observe()
        problem = view.problem()
    assert 1 < problem["snapshot"].user_noise_w / view.report.user_noise_w < 1e5
    assert twin.solve(**problem).served.all()


def test_a_newcomer_whom_those_awake_cannot_serve_wakes_others():
    stations = [{"position_m": [x_m, 0]} for x_m in (-45, -35, -25, 35, 45)]
    keys = ENERGY | {"base_stations.count": None, "base_stations.listed": stations}
    keys |= {"users.count": None, "sensing.required_sinr_db": -90, "reselection__policy": "never"}

    def reasons(x_m):
        users = [{"position_m": [-45, 3]}, {"position_m": [x_m, 3], "arrive_s": 0.15}]
        run = simulate(keys, users__listed=users, users__sinr_target_db=35)
        assert not run["user_outage_share"][2:].any()
        return [e.detail.partition(";")[0] for e in run["events"] if e.kind == "reselection"]

    assert reasons(45) == ["start", "new user"]
    assert reasons(-43) == ["start"]


def test_a_selector_may_let_stations_sleep_where_the_search_cannot_be_covered():
    keys = {"sensing.knowledge": "tracks", "sensing.required_sinr_db": 40, "duration_s": 0.1}
    run = simulate(ENERGY, keys, control__selection=lambda snapshot: np.array(FEW))
    assert run["mode"][0].tolist() == FEW


def test_lookahead_heeds_the_hysteresis_under_a_requirement():
    keys = ENERGY | {"sensing.required_sinr_db": -70, "reselection__period_s": 0.1}
    keys |= {"users.speed_mps": 100, "control.fade_margin_db": 0}
    free, held = (
        simulate(keys, reselection__policy="lookahead", reselection__hysteresis_db=db)["switches"]
        for db in (0, 3)
    )
    assert free.any() and not held.any()
