import numpy as np
import pytest
import shapely

from tests.analysis.traces import NAN, NOTHING, write_trace
from twin.cli.main import main
from twin.formats.footprints import Footprints

MARKUP = "</script><script>alert(1)</script> $\\frac{$ &"


@pytest.fixture(scope="session")
def eventful(tmp_path_factory):
    """Twenty seconds with a dropped user, a late target, switches and a cut link.

    A track follows the first target from 2 s on, 1 m to its east, beside a house with a courtyard.

    One user, one target and one event have names that a page or a plot could mistake for markup.
    """
    epoch = np.arange(20)[:, None]
    target_m = np.array([[0, 50, 30], [0, -50, 0]]) + epoch[:, :, None] * [3, 0, 0]
    house = shapely.box(-60, -20, -40, 20) - shapely.box(-55, -5, -45, 5)
    return write_trace(
        tmp_path_factory.mktemp("traces") / "eventful.h5",
        20,
        users=("ann", MARKUP),
        targets=(MARKUP, "_late"),
        star=True,
        user_sinr_db=np.where(epoch == 12, [8, NOTHING], 8.0),
        sensing_sinr_db=np.where(epoch < 5, [10, NAN], [10, -20]) - epoch / 10,
        target_position_m=target_m,
        tracks=np.where(epoch[:, :, None] < 2, NAN, target_m[:, :1] + [1, 0, 0]),
        buildings=Footprints(np.array([house]), np.array([12.0])),
        static={"bs_power_limit_w": [0.5, 2, np.inf], "bs_bearing_rad": [0, np.pi / 2, np.pi]},
        mode=np.where(epoch < 10, [0, 1, 0], [1, 0, -1]),
        reselected=epoch[:, 0] % 10 == 0,
        link_up=np.where(epoch < 10, 1, [1, 1, 0]),
        link_load_bps=[[0, 2e9], [4e9, 0], [0, 0]],
        events=[(10.0, "link_down", "cpu-bs2", MARKUP)],
    )


@pytest.fixture(scope="session")
def eventful_page(eventful):
    page = eventful.with_name("page.html")
    assert main(["report", str(eventful), "--out", str(page)]) == 0
    return page
