from itertools import combinations

import h5py
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.stats import chi2

import twin
from tests.analysis.traces import NAN, NOTHING, lengthen, write_trace
from tests.trace.synthetic import reseal
from twin import InputError, plots
from twin.analysis.metrics import curves
from twin.analysis.metrics.modes import SWITCHING, station_states
from twin.analysis.metrics.run_metrics import open_runs
from twin.analysis.plots import style
from twin.analysis.plots.overview import save_overview
from twin.analysis.plots.settings import setting_label, setting_text
from twin.analysis.report.animation import animation_data
from twin.radio.mode import Mode
from twin.scenario import Scenario
from twin.scenario.keys import declared_keys, table_type

pytestmark = pytest.mark.filterwarnings("error")
TESTED_ELSEWHERE = ("save", "sensing_coverage", "user_coverage", "beam_pattern", "sweep_cdf")
TESTED_ELSEWHERE += ("range_doppler",)
PLOTS = [getattr(plots, name) for name in plots.__all__ if name not in TESTED_ELSEWHERE]


def line(axes, label):
    (found,) = (each for each in axes.lines if each.get_label() == label)
    return found.get_xydata()


def labels(axes):
    return {text.get_text() for text in axes.get_legend().get_texts()}


@pytest.mark.parametrize("plot", PLOTS)
def test_each_plot_draws_on_the_given_axes(plot, eventful):
    axes = Figure().subplots()
    assert plot(eventful, axes) is axes
    assert axes.has_data()


def test_sinr_over_time_marks_reselections_faults_and_dropped_users(eventful):
    axes = plots.user_sinr(eventful, start_s=5)
    assert axes.get_xlim() == (5, 20)
    assert line(axes, "reselection")[:, 0].tolist() == [10]
    assert line(axes, "nothing delivered")[:, 0].tolist() == [12]
    (fault,) = (each for each in axes.collections if each.get_label() == "fault")
    assert fault.get_segments()[0][0, 0] == 10


def test_a_cdf_is_weighted_by_time_and_starts_at_the_share_of_nothing(tmp_path):
    samples = [(1.5, {"user_sinr_db": [9]})]
    path = write_trace(
        tmp_path / "a.h5", 2, users=1, user_sinr_db=[[NOTHING], [3]], samples=samples
    )
    drawn = line(plots.user_sinr_cdf(path), "all users")
    assert drawn.tolist() == [[3, 0.5], [3, 0.75], [9, 0.75], [9, 1]]


def test_the_map_shows_the_network_at_the_windows_end(eventful):
    before, after = plots.network_map(eventful, end_s=10), plots.network_map(eventful)
    assert line(before, "transmitter")[0] == pytest.approx([-50, 86.6], abs=0.01)
    assert line(after, "transmitter")[0] == pytest.approx([100, 0])
    assert labels(after) - labels(before) == {"out of service", "link down"}


def test_the_map_has_names_bearings_buildings_and_estimates(eventful):
    axes = plots.network_map(eventful)
    assert {"bs0", "bs1", "bs2", " _late"} <= {text.get_text() for text in axes.texts}
    (arrows,) = axes.collections
    assert np.arctan2(arrows.U, arrows.V) == pytest.approx([0, np.pi / 2, np.pi])
    ellipse, house, *_ = axes.patches
    assert house.get_path().get_extents().bounds == (-60, -20, 20, 40)
    assert "track, 95% ellipse" in labels(axes)
    assert (*ellipse.center, ellipse.angle) == pytest.approx((58, 50, 45))
    half_axes_m = np.sqrt(chi2.ppf(0.95, 2)) * np.array([2, 1])
    assert [ellipse.width, ellipse.height] == pytest.approx(2 * half_axes_m, rel=1e-4)


def test_long_serial_numbers_are_shortened_but_stay_distinct(tmp_path):
    path = write_trace(tmp_path / "a.h5", 1, stations=["node/11350019", "node/72231019"], targets=0)
    assert {text.get_text()[1:] for text in plots.network_map(path).texts} == {"0019", "1019"}


def test_a_switch_looks_different_from_a_failure(tmp_path):
    """Station 0 switches for half a second; station 1 fails meanwhile, and stays down."""
    path = write_trace(
        tmp_path / "a.h5",
        2,
        settings={"control.switch_time_s": 0.5},
        mode=[[0, 1, 0], [-1, -1, 0]],
        samples=[(1.5, {"mode": [1, -1, 0]})],
        planned_mode=[[0, 1, 0], [1, 1, 0]],
        switches=[0, 1],
        in_service=[[1, 1, 1], [1, 0, 1]],
    )
    cells = plots.modes(path).collections[0].get_array()
    assert [[to_hex(cell).upper() for cell in row] for row in cells[:2]] == [
        [style.RECEIVER, "#FFFFFF", style.TRANSMITTER],
        [style.TRANSMITTER, style.FAILURE, style.FAILURE],
    ]
    axes = plots.network_map(path, end_s=1.2)
    assert line(axes, "switching")[0] == pytest.approx([100, 0])
    assert len(line(axes, "out of service")) == 1


@pytest.mark.slow
def test_switching_in_a_real_run_is_as_its_events_tell(tmp_path):
    settings = {"duration_s": 6.6, "control.switch_time_s": 0.25, "control.compute_delay_s": 0.13}
    settings["users.count"] = 0  # such a delay would leave them all unserved
    with open_runs(twin.run(twin.load_scenario("ring_cut", settings), tmp_path / "a.h5")) as (run,):
        trace, ids = run.trace, run.trace.ids("bs")
        time_s = trace["samples/time_s"]
        states = station_states(trace, trace["samples/epoch"], time_s, trace["samples/mode"])
        told = np.zeros(states.shape, dtype=bool)
        for event in trace.events():
            if event.kind in ("switch_start", "switch_end"):
                told[time_s >= event.time_s, ids.index(event.subject)] = (
                    event.kind == "switch_start"
                )
    cut_off = ((time_s >= 4.03) & (time_s < 6.03))[:, None] & (np.arange(12) < 4)
    live = (time_s > 0.14)[:, None]
    assert told.any()
    assert np.array_equal((states == SWITCHING)[live & ~cut_off], told[live & ~cut_off])
    assert (states[cut_off & (time_s > 4.3)[:, None]] == Mode.OFF).all()


def test_the_rate_is_a_mean_over_users_and_over_each_epoch(tmp_path):
    samples = [(1.5, {"user_sinr_db": [NOTHING, NAN]})]
    path = write_trace(tmp_path / "a.h5", 2, user_sinr_db=[[20, 0], [0, NAN]], samples=samples)
    axes = plots.user_rate(path)
    assert line(axes, "rate")[::2, 1] == pytest.approx([(np.log2(101) + 1) / 2, 0.5])
    guaranteed = (np.log2(1 + 10**0.8) + 1) / 2
    assert line(axes, "guaranteed rate")[::2, 1] == pytest.approx([guaranteed, 0.5])


def test_compared_traces_show_both_rates(tmp_path):
    paths = [write_trace(tmp_path / f"{db}.h5", 2, user_sinr_db=db) for db in (0, 20)]
    drawn = [each.get_ydata()[0] for each in plots.user_rate(paths).lines[:4]]
    assert drawn == pytest.approx(np.log2(1 + np.array([1, 1, 100, 10**0.8])))


def test_one_lifted_user_does_not_stretch_the_axis_and_the_key_says_so(tmp_path):
    sinr_db = np.full((10, 20), 8.0)
    sinr_db[3, 0], sinr_db[6, 1] = 45, -30
    path = write_trace(tmp_path / "a.h5", 10, users=20, user_sinr_db=sinr_db)
    over_time, spread = plots.user_sinr(path), plots.user_sinr_cdf(path)
    assert over_time.get_ylim()[0] < -30 and over_time.get_ylim()[1] < 20
    assert line(over_time, "best, up to 45 dB")[:, 0].tolist() == [3]
    assert spread.get_xlim() == (1, 15)
    assert line(spread, "down to -30 dB")[0] == pytest.approx([1, 1 / 200])
    assert line(spread, "up to 45 dB")[0] == pytest.approx([15, 199 / 200])


def test_a_wide_spread_or_a_long_outage_is_not_cut_off(tmp_path):
    for name, sinr_db in (("wide", np.linspace(-20, 40, 10)), ("outage", [-20] + [8] * 9)):
        path = write_trace(tmp_path / f"{name}.h5", 2, users=10, user_sinr_db=sinr_db)
        low, high = plots.user_sinr_cdf(path).get_xlim()
        assert low < min(sinr_db) and high > max(sinr_db)


@pytest.mark.parametrize("seed", range(3))
def test_names_do_not_overlap_in_a_papers_column(tmp_path, seed):
    position_m = np.random.default_rng(seed).normal(0, 40, (40, 3))
    path = write_trace(tmp_path / "a.h5", 1, stations=40, static={"bs_position_m": position_m})
    figure, axes = style.new_figure(size_in=(style.COLUMN_IN, 3.6))
    plots.network_map(path, axes)
    figure.draw_without_rendering()
    shown = {text.get_text(): text.get_window_extent() for text in axes.texts if text.get_visible()}
    assert {"t0", "t1"} < set(shown) and len(shown) > 12
    assert not any(a.overlaps(b) for a, b in combinations(shown.values(), 2))


def test_neighbouring_colours_differ_for_colour_blind_readers():
    """Normal sight, and Machado, Oliveira and Fernandes's protanopia and deuteranopia."""
    sights = [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ]
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    for colours in (style.PALETTE, style.TARGETS):
        linear = to_rgba_array(colours)[:, :3].T ** 2.2
        x, y, z = np.cbrt(to_xyz @ np.clip(sights @ linear, 0, 1)).transpose(1, 0, 2)
        lab = np.array([116 * y, 500 * (x - y), 200 * (y - z)])
        assert np.linalg.norm(np.diff(lab), axis=0).min() > 18


def test_settings_are_named_in_words_with_their_units():
    assert setting_label("targets.speed_mps") == "Target speed (m/s)"
    assert setting_label("control.reselection.period_s") == "Reselection period (s)"
    assert setting_text("radio.power_budget_dbm", "30") == "Power budget: 30 dBm"
    assert setting_text("radio.power_budget_dbm", "default") == "Power budget: default"
    keys = [key for key, field in declared_keys(Scenario) if not table_type(field.annotation)]
    named = list(map(setting_label, keys))
    assert [each for each in named if "_" in each or "." in each or named.count(each) > 1] == []


def test_the_power_plot_shows_the_limits(eventful):
    (limits,) = plots.power(eventful).collections
    assert [ends.mean(axis=0).tolist() for ends in limits.get_segments()] == [[0, 0.5], [1, 2]]


def test_tracking_error_over_time(eventful, tmp_path):
    axes = plots.tracking_error(eventful)
    np.testing.assert_allclose(axes.lines[0].get_ydata()[::2], [NAN] * 2 + [1] * 18)
    assert line(axes, "target not tracked")[:, 0].tolist() == [0, 1, *range(5, 20)]
    with pytest.raises(InputError, match="holds no tracks"):
        plots.tracking_error(write_trace(tmp_path / "a.h5", 1))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [({"trace": 3}, "trace"), ({"ax": "left"}, "ax"), ({"end_s": "2"}, "end_s")],
)
def test_a_wrong_type_is_refused(eventful, arguments, named):
    with pytest.raises(InputError, match=f"^{named} must be"):
        plots.user_rate(**{"trace": eventful} | arguments)


def test_names_stay_text(eventful):
    axes = plots.sensing_sinr(eventful)
    axes.figure.draw_without_rendering()  # an unclosed formula would raise
    assert " _late" in labels(axes)


def test_traces_of_one_name_are_told_apart_by_their_folders(tmp_path):
    paths = [write_trace(tmp_path / folder / "run.h5", 2) for folder in ("fast", "slow")]
    assert labels(plots.sensing_sinr_cdf(paths)) == {"fast/run", "slow/run"}
    with pytest.raises(InputError, match="one trace"):
        plots.modes(paths)
    with pytest.raises(InputError, match="1 to 8 traces"):
        plots.user_sinr(paths * 5)


def test_thinning_keeps_a_dip_of_one_epoch(tmp_path):
    path = lengthen(write_trace(tmp_path / "short.h5", 10), tmp_path / "long.h5", 5000)
    with h5py.File(path, "r+") as file:
        for group in (file, file["samples"]):
            group["user_sinr_db"][31_234, 1] = -30
            group["sensing_sinr_db"][12_345, 0] = -40
            group["mode"][777, 2] = -1
    reseal(path)
    for plot, dip_db, time_s in (plots.user_sinr, -30, 31_234), (plots.sensing_sinr, -40, 12_345):
        axes = plot(path)
        outline = axes.collections[0].get_paths()[0].vertices
        assert len(outline) < 5 * curves.MOST_STEPS
        assert outline[outline[:, 1].argmin()] == pytest.approx([time_s, dip_db], abs=63)
        assert axes.get_ylim()[0] < outline[:, 1].min() == dip_db
    assert "out of service" in labels(plots.modes(path))
    with open_runs(path) as (run,):
        frames = animation_data(run, budget_bytes=20_000)["frames"]
    assert len(frames) < 100
    assert {12_345, 31_234} <= {frame["time"] for frame in frames}


@pytest.mark.parametrize(
    ("format", "magic"), [("pdf", b"%PDF"), ("svg", b"<?xml"), ("png", b"\x89PNG")]
)
def test_saving(tmp_path, format, magic):
    path = write_trace(tmp_path / "a.h5", 2, users=0, targets=0)
    files = plots.save(path, tmp_path / "figures", format)
    assert [file.stem for file in files] == ["modes", "power", "network_map"]
    assert all(file.read_bytes().startswith(magic) for file in files)
    assert b"/Type3" not in files[0].read_bytes()
    with pytest.raises(InputError, match="force"):
        plots.save(path, tmp_path / "figures", format)


def test_an_unknown_format_is_refused(eventful, tmp_path):
    with pytest.raises(InputError, match="'png'"):
        plots.save(eventful, tmp_path, "pgn")


def crowd():
    """160 stations, and 148 users and 20 targets who come and go."""
    epoch = np.arange(40)[:, None]
    return {
        "epochs": 40,
        "stations": 160,
        "users": 148,
        "targets": 20,
        "star": True,
        "user_sinr_db": np.where(abs(np.arange(148) / 4 - epoch) < 1, 8, NAN),
        "sensing_sinr_db": np.where(abs(np.arange(20) * 2 - epoch) < 3, epoch, NAN),
    }


@pytest.mark.parametrize(
    "options",
    [
        {"epochs": 0, "planned_epochs": 5},
        {"epochs": 1, "users": 0, "targets": 0},
        {"epochs": 2, "user_sinr_db": NOTHING, "sensing_sinr_db": NOTHING, "mode": -1},
        crowd(),
    ],
)
def test_the_overview_of_an_odd_trace(tmp_path, options):
    save_overview(write_trace(tmp_path / "a.h5", **options), tmp_path / "a.png")
    assert imread(tmp_path / "a.png")[:, :, :3].std() > 0.02
