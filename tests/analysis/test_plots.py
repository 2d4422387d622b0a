import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from tests.analysis.traces import NAN, NOTHING, lengthen, write_trace
from tests.trace.synthetic import reseal
from twin import InputError, plots
from twin.analysis.metrics import curves
from twin.analysis.metrics.run_metrics import open_runs
from twin.analysis.plots.overview import save_overview
from twin.analysis.report.animation import animation_data

pytestmark = pytest.mark.filterwarnings("error")
PLOTS = [getattr(plots, name) for name in plots.__all__ if name != "save"]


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
