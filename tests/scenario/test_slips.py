"""Common mistakes are warned of or refused, by their likely cause."""

import re
from pathlib import Path

import pytest

import twin
from twin.cli.main import main
from twin.scenario.shipped import shipped_scenarios

GAIN, BAND = "sensing.integration_gain_db = ", "sensing.bandwidth_hz = "
TRACKS = "sensing.knowledge = 'tracks'\n"
LAT_LON = "[{position_m=[52.5201,13.4049]}, {position_m=[52.5207,13.4061]}]"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("radio.carrier_hz = 28", 2, "For 28 GHz write 28e9"),
        ("radio.carrier_hz = 2600", 2, "For 2600 MHz write 2600e6"),
        ("radio.carrier_hz = 3.5e6", 0, "only 3.5 MHz"),
        ("radio.bandwidth_hz = 20", 2, "For 20 MHz write 20e6"),
        ("radio.sensing_noise_dbm = 1e-12", 0, "looks like watts.* write -90"),
        ("radio.user_noise_dbm = 90", 2, "Did you mean -90"),
        ("radio.user_noise_dbm = 7", 0, "far above any receiver's noise"),
        ("radio.station_power_dbm = 0.1", 0, "For 0.1 W write 20"),
        ("control.estimation_error_db = 20", 0, "Check its sign"),
        ("control.outage_target = 1", 2, "for 1 per cent write 0.01"),
        ("sensing.detection_threshold = 90", 2, "for 90 per cent write 0.9"),
        ("control.reselection.period_s = 200", 0, "milliseconds, write 0.2"),
        ("control.selection_delay_s = 10", 0, "100 epochs. If you meant milliseconds, write 0.01"),
        ("control.epoch_s = 100", 0, "one epoch. If you meant milliseconds, write 0.1"),
        (f"base_stations.listed = {LAT_LON}", 0, "latitude and longitude"),
        (f"users.listed = {LAT_LON}", 0, "name it in users.file"),
        ("control.solver = 'lib/mine.py:solve'", 2, "Write 'mine:solve'"),
        ("base_stations = {count = 4, antennas = 2}", 0, "at most 6 of the 8 users"),
        (f"{GAIN}80\nradio.bandwidth_hz = 1e6", 0, "integration_gain_db: .* is 50 dB, from 1 MHz"),
        (f"{GAIN}64", 0, "is 63 dB, from 20 MHz of bandwidth for 0.1 s .control.epoch_s"),
        (f"{GAIN}44\npropagation.echo_coherence_s = 1e-3", 0, "is 43 dB.*echo_coherence_s"),
        (f"{TRACKS}{GAIN}60\nsensing.look_period_s = 0.01", 0, "is 53 dB.*look_period_s"),
        (f"{TRACKS}{GAIN}51\n{BAND}1e6", 0, "is 50 dB"),
        (f"{TRACKS}{BAND}400e6", 0, "sensing.bandwidth_hz: .* 400 MHz for free.* stays -80 dBm"),
        (f"{TRACKS}{BAND}40e6\nradio.bandwidth_hz = 20e6", 0, "radio.bandwidth_hz, only 20 MHz"),
        (f"{TRACKS}{BAND}10e6\nradio.sensing_noise_dbm = -105", 0, "10 MHz for free"),
    ],
)
def test_a_slip_is_named(text, status, words, capsys):
    Path("slip.toml").write_text(text)
    assert main(["check", "slip.toml"]) == status
    assert re.search(f"slip.toml.*{words}", capsys.readouterr().err)


@pytest.mark.parametrize(
    "text",
    [
        f"{GAIN}50\nradio.bandwidth_hz = 1e6",
        f"{TRACKS}{GAIN}60\ncontrol.epoch_s = 0.01",
        f"{TRACKS}{BAND}400e6\nradio.bandwidth_hz = 400e6",
        f"{TRACKS}{BAND}400e6\nradio.sensing_noise_dbm = -83",
        *(path.stem for path in shipped_scenarios().values()),
    ],
)
def test_a_gain_and_a_bandwidth_that_can_be_had_get_no_warning(text, capsys):
    Path("fair.toml").write_text(text)
    assert main(["check", "fair.toml" if "=" in text else text]) == 0
    assert not re.search("integration_gain_db|bandwidth_hz", capsys.readouterr().err)


def test_a_run_warns_of_a_free_gain_too(capsys):
    assert main(["run", "--set", "duration_s=0.1", "--set", f"{GAIN}80"]) == 0
    assert "no waveform gains 80 dB" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["run", "--duration", "5"], "--set duration_s=5"),
        (["run", "paper", "--users=4"], "--set users.count=4"),
        (["run", "--objective", "max_min"], "--set control.objective=max_min"),
        (["run", "--output", "x.h5"], "Did you mean --out?"),
        (["run", "--seeds", "5"], "Did you mean --seed?"),
        (["run", "paper", "seed=2"], "Write --set seed=2"),
        (["summary", "x.h5", "--jsno"], "Did you mean --json?"),
        (["init", "--zebra"], "It takes --out, --force"),
        (["check", "--seed", "1", "--set", "seed=2"], "different seeds"),
    ],
)
def test_an_unknown_flag_gets_the_right_hint(words, hint, capsys):
    assert main(words) == 2
    assert hint in capsys.readouterr().err


def test_the_seed_flag_sets_the_seed():
    assert main(["run", "paper", "--seed", "7", "--set", "duration_s=0.1"]) == 0
    with twin.open_trace("results/paper.h5") as trace:
        assert trace.scenario["seed"] == 7


def test_pasted_spaces_are_spaces_except_in_text():
    text = "[[users.listed]] # it's\n\u00a0id\u00a0=\u202f'a\u00a0b'\u00a0\n"
    Path("pasted.toml").write_text(text, encoding="utf-8")
    assert twin.load_scenario("pasted.toml").users.listed[0].id == "a\u00a0b"


def test_check_foretells_the_size_of_the_trace(capsys):
    keys = {"control.reselection.policy": "never", "trace.record": "full", "users.count": 2}
    short, long = (
        twin.run(twin.load_scenario("default", keys | {"duration_s": s}), f"{s}.h5").stat().st_size
        for s in (2, 8)
    )
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    assert main(["check", *settings, "--set", "duration_s=600000"]) == 0
    found = re.search(r"roughly \d+ \w+ on one core, and (\d+) GB", capsys.readouterr().out)
    assert int(found[1]) == pytest.approx((long - short) * 1e5 / 1e9, rel=0.4)


def test_a_scenario_prints_in_a_few_lines():
    assert repr(twin.load_scenario("default", {"seed": 4})) == "<Scenario default: seed=4>"
    assert len(str(twin.load_scenario("showcase")).splitlines()) <= 5
