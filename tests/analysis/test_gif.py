import shutil

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from tests.analysis.traces import write_trace
from twin.analysis.plots import style
from twin.cli.main import main


def pixels_of(colour, frame):
    away = np.abs(np.asarray(frame.convert("RGB")) / 255 - to_rgb(colour)).max(axis=2)
    return np.argwhere(away[:, : int(0.78 * frame.width)] < 0.06)  # left of the key


@pytest.mark.filterwarnings("error")
def test_the_gif_moves_and_is_small(eventful, tmp_path):
    out = tmp_path / "a.gif"
    assert main(["animate", str(eventful), "--out", str(out), "--frames", "5", "--start", "5"]) == 0
    with Image.open(out) as gif:
        frames = [frame.copy() for frame in ImageSequence.Iterator(gif)]
    assert (len(frames), frames[0].width) == (5, 760)
    assert np.all(np.diff([pixels_of(style.ESTIMATE, each)[:, 1].mean() for each in frames]) > 0)
    assert all(len(pixels_of(style.BUILDING, frame)) > 1000 for frame in frames)
    assert out.stat().st_size < 60_000


def test_refusals_leave_files_alone(eventful, tmp_path, capsys):
    trace, out = shutil.copy(eventful, tmp_path / "a.h5"), tmp_path / "a.gif"
    out.write_text("mine")
    empty = write_trace(tmp_path / "empty.h5", 0, planned_epochs=2)
    for words, message in (
        ([trace], "--force"),
        ([trace, "--force", "--frames", 0], "1 to 600"),
        ([trace, "--out", tmp_path / "a.png"], ".gif"),
        ([empty], "no epoch"),
    ):
        assert main(["animate", *map(str, words)]) == 2
        assert message in capsys.readouterr().err
    assert out.read_text() == "mine"
    assert list(tmp_path.glob("*.gif*")) == [out]
