import html
import json
import re

import pytest
import shapely

from tests.analysis.conftest import MARKUP
from tests.analysis.traces import NAN, NOTHING, write_trace
from twin.analysis.metrics.run_metrics import open_runs
from twin.analysis.metrics.summary import summarize
from twin.analysis.report.animation import animation_data
from twin.analysis.report.comparison import differing_settings
from twin.analysis.report.findings import findings
from twin.cli.main import main


def animation_in(page):
    data = re.search(r'<script type="application/json">(.*?)</script>', page)[1]
    return json.loads(data, parse_constant=pytest.fail)


def test_the_page_opens_on_its_map_and_goes_on_to_findings(eventful_page):
    page = html.unescape(eventful_page.read_text())
    assert page.index("User outage was 2.5%") < page.index("<canvas") < page.index("Findings")
    opening = page[page.index("Findings") : page.index("<img")]
    assert "The CPU was told each target's position and echo coefficients" in opening
    assert "held 51.4% of the time, with an RMS error of 1.00 m" in opening
    assert "no coverage map: its channels cannot be rebuilt" in opening
    assert "Users met their SINR target 97.5% of the time" in opening
    assert "went undetected was 15 s (_late)" in opening
    assert "1 link failure: cpu-bs2 at 10 s" in opening
    assert "peaked at 40% of its capacity" in opening


def test_the_page_holds_every_plot_and_refers_to_nothing_outside(eventful_page):
    page = eventful_page.read_text()
    assert len(re.findall("<img ", page)) == 10
    assert all(
        link.startswith("data:") for link in re.findall(r'(?:src|srcset|href)="(.*?)"', page)
    )
    assert not re.search(r"https?:|url\(|@import", page)


def test_names_stay_text(eventful_page):
    page = eventful_page.read_text()
    assert "<script>alert" not in page
    assert animation_in(page)["users"] == ["ann", MARKUP]


def test_the_frames(eventful_page):
    frames = animation_in(eventful_page.read_text())["frames"]
    assert [len(frames[epoch]["targets"]) for epoch in (4, 5)] == [1, 2]
    assert frames[12]["modes"] == "TR-"
    assert frames[12]["links"] == [20, 40, None]
    assert frames[12]["users"] == [[0, 30, 0, 8, 0], [1, -30, 0, None, 1]]
    assert frames[12]["targets"][0] == [0, 36, 50, 8.8, 0, 1, 30]
    assert frames[1]["tracks"] == []
    assert frames[12]["tracks"] == [[0, 37, 50, 0, 4.9, 2.45, 0.79]]


def test_the_map_has_buildings_and_bearings(eventful_page):
    animation = animation_in(eventful_page.read_text())
    assert [station[3] for station in animation["stations"]] == [0, 1.57, 3.14]
    house, courtyard = map(shapely.LinearRing, animation["buildings"])
    assert (house.bounds, courtyard.bounds) == ((-60, -20, -40, 20), (-55, -5, -45, 5))
    assert house.is_ccw != courtyard.is_ccw  # or a canvas would fill both


def test_a_frame_shows_what_lasted_longest_in_its_epoch(tmp_path):
    back = {"mode": [0, 1, 0]}
    path = write_trace(tmp_path / "a.h5", 2, mode=-1, samples=[(0.1, back), (1.9, back)])
    with open_runs(path) as (run,):
        assert [frame["modes"] for frame in animation_data(run, 10_000)["frames"]] == ["RTR", "---"]


def test_a_frame_after_a_cut_shows_the_link_down(tmp_path):
    path = write_trace(
        tmp_path / "a.h5",
        2,
        star=True,
        link_up=[[1, 1, 1], [1, 1, 0]],
        samples=[(0.2, {"mode": [0, 1, -1]})],
        events=[(0.2, "link_down", "cpu-bs2")],
    )
    with open_runs(path) as (run,):
        assert animation_data(run, 10_000)["frames"][0]["links"] == [0, 0, None]


def test_a_difference_deep_in_a_long_list_is_named(tmp_path):
    paths = []
    for east_m in (5, 6):
        listed = [{"position_m": [0, north_m]} for north_m in range(9)]
        settings = {"users.count": 10, "users.listed": [*listed, {"position_m": [east_m, 0]}]}
        paths.append(write_trace(tmp_path / f"{east_m}.h5", 1, settings=settings))
    with open_runs(*paths) as runs:
        rows = differing_settings(runs).rows
    assert rows == [("users.listed.9.position_m", "[5.0, 0.0]", "[6.0, 0.0]")]


def test_a_comparison_ranks_the_runs_and_lists_the_settings_that_differ(tmp_path):
    low = write_trace(tmp_path / "low.h5", 2, users=0, targets=1, sensing_sinr_db=1)
    slow = {"control.switch_time_s": 0.25}
    high = write_trace(
        tmp_path / "high.h5", 2, users=0, targets=1, sensing_sinr_db=4, settings=slow
    )
    assert main(["report", str(low), str(high), "--out", str(tmp_path / "both.html")]) == 0
    page = (tmp_path / "both.html").read_text()
    assert "is highest in high, at 4.00 dB, and lowest in low, at 1.00 dB" in page
    table = page[page.index("Settings that differ") :].partition("</table>")[0]
    assert re.findall("<td>(.*?)</td>", table) == ["control.switch_time_s", "0", "0.25"]
    assert (page.count('class="panel"'), page.count('type="range"')) == (2, 1)
    assert "<td>Sum of SINR, mean in dB</td><td>1.00 dB</td><td>4.00 dB</td>" in page
    assert page.count('<img alt="Modes"') == 2


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        ({"epochs": 0, "planned_epochs": 3}, "holds no epoch yet"),
        ({"epochs": 1, "user_sinr_db": NAN, "sensing_sinr_db": NAN}, "No user was present"),
        ({"epochs": 2, "users": 0, "sensing_sinr_db": NOTHING}, "Nothing was sensed"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_page_on_an_empty_trace(tmp_path, options, finding):
    assert main(["report", str(write_trace(tmp_path / "a.h5", **options))]) == 0
    assert finding in (tmp_path / "a.html").read_text()


def test_findings_tell_of_overruns_and_of_the_gap(tmp_path):
    path = write_trace(tmp_path / "a.h5", 4, overrun=[0, 1, 0, 0], planned_user_sinr_db=10)
    words = " ".join(findings(summarize(path), "sum"))
    assert "In 25% of the epochs the CPU was still busy" in words
    assert "users got 2.0 dB less than planned" in words


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    trace = str(write_trace(tmp_path / "a.h5", 1, users=0, targets=0))
    page, figure = tmp_path / "a.html", tmp_path / "figures" / "modes.svg"
    command = ["report", trace, "--figures", str(figure.parent), "--format", "svg"]
    figure.parent.mkdir()
    figure.write_text("mine")
    assert main(command) == 2
    assert not page.exists()
    page.write_text("mine")
    assert main(["report", trace]) == 2
    assert main(["report", trace, "--out", trace, "--force"]) == 2
    assert page.read_text() == figure.read_text() == "mine"
    assert main([*command, "--force"]) == 0
    assert "mine" not in (page.read_text(), figure.read_text())
    assert str(figure) in capsys.readouterr().out


def test_a_format_without_figures_is_refused(eventful, capsys):
    assert main(["report", str(eventful), "--format", "png"]) == 2
    assert "--figures" in capsys.readouterr().err
