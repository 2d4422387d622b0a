"""The summary on one screen."""

import re

import numpy as np
import pytest

import twin
from tests.analysis.traces import NOTHING, write_trace
from twin.analysis.report.text import format_summary
from twin.cli.main import main


def screen(path):
    return " ".join(format_summary(twin.summarize(path)).split())


def test_the_screen_leads_with_the_verdict_and_full_has_the_rest(eventful, capsys):
    assert main(["summary", str(eventful)]) == 0
    brief = capsys.readouterr().out
    assert brief.startswith("User outage was 2.5%; targets were held 51.4% of the time.\n")
    assert brief.count("outage") == 1
    assert main(["summary", str(eventful), "--full"]) == 0
    full = capsys.readouterr().out
    assert all(title in full for title in ("Each user", "Each link", "Gap", "How means are taken"))


def test_it_fits_one_screen_with_every_warning(tmp_path):
    path = write_trace(
        tmp_path / "a.h5",
        3,
        planned_epochs=9,
        targets=["\x1b[2J" + "long " * 30, "b"],
        star=True,
        user_sinr_db=0,
        sensing_sinr_db=[[NOTHING, NOTHING], [NOTHING, 0], [0, 0]],
        fronthaul_bits=2,
        status=2,
        tracks=np.zeros((3, 1, 3)),
        events=[(1.0, "link_down", "cpu-bs1")],
    )
    lines = format_summary(twin.summarize(path)).splitlines()
    assert len(lines) <= 22
    assert all(len(line) <= 80 and line.isprintable() for line in lines)
    assert "The run is unfinished" in screen(path)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"user_sinr_db": NOTHING}, "No design could meet"),
        ({"user_sinr_db": NOTHING, "mode": -1}, "No station was ever on air"),
        ({"user_sinr_db": 3}, "always below their SINR target"),
    ],
)
def test_it_says_when_nobody_was_served(tmp_path, columns, cause):
    text = screen(write_trace(tmp_path / "a.h5", 2, **columns))
    assert text.startswith("Nobody was served")
    assert cause in text


def test_under_a_requirement_the_power_comes_first(tmp_path):
    for objective, is_first in (("energy", True), ("sum", False)):
        path = write_trace(
            tmp_path / f"{objective}.h5", 2, settings={"control.objective": objective}
        )
        text = format_summary(twin.summarize(path))
        assert text.count("\nPower ") == 1
        assert (text.index("\nPower ") < text.index("\nUsers ")) == is_first


def test_it_says_what_the_cpu_was_told(tmp_path):
    settings = {"sensing.knowledge": "positions", "radio.calibration_error_db": -30}
    text = screen(write_trace(tmp_path / "a.h5", 1, settings=settings))
    assert "position and mean cross section" in text
    assert "off by -30 dB" in text


@pytest.mark.parametrize(("bits", "warned"), [(2, True), (4, True), (5, False), (0, False)])
def test_few_bits_get_a_warning(tmp_path, bits, warned):
    path = write_trace(tmp_path / "a.h5", 1, star=True, fronthaul_bits=[12, bits, 12])
    assert ("real quantisers" in screen(path)) == warned


def test_the_warning_of_few_bits_gives_this_run_s_figures_only(tmp_path):
    summary = twin.summarize(write_trace(tmp_path / "a.h5", 1, star=True, fronthaul_bits=[8, 2, 0]))
    assert summary["fronthaul"]["coarse_share"] == 0.5
    assert re.findall(r"[\d.]+ ?(?:%|dB)", summary["notes"][0]) == ["50%"]


def test_a_running_trace_is_in_progress(tmp_path):
    path = tmp_path / "run.h5"
    with twin.Simulation(twin.load_scenario("default", {"duration_s": 1}), out=path):
        assert "The run is in progress" in screen(path)
        assert "--resume" not in screen(path)
    assert "--resume" in screen(path)
