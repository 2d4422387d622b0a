import warnings

import pytest

from twin.formats.options import SiteOptions, TopologyOptions, TrajectoryOptions
from twin.formats.sites import read_sites
from twin.formats.topology import read_topology
from twin.formats.trajectories import read_trajectories


@pytest.fixture(autouse=True)
def _warnings_must_be_expected():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file whose name says nothing of its format."""

    def write(content, name="input.dat"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def tracks(save):
    """Reads content as tracks, by id."""

    def read(content, frame=None, **keys):
        found = read_trajectories(save(content), TrajectoryOptions(**keys), frame)
        return {track.id: track for track in found.items}

    return read


@pytest.fixture
def sites(save):
    return lambda content, frame=None, **keys: read_sites(save(content), SiteOptions(**keys), frame)


@pytest.fixture
def graph(save):
    def read(content, frame=None, **keys):
        return read_topology(save(content), TopologyOptions(**keys), frame).graph

    return read
