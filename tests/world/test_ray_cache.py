"""Whatever state the cache of traced paths is in, it costs only time."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from twin.errors import InputWarning
from twin.world.rays import cache
from twin.world.rays.cache import FOLDER_VARIABLE, Cache
from twin.world.rays.paths import PATH

pytest.importorskip("filelock")
pytest.importorskip("platformdirs")

PATHS = np.frombuffer(np.random.default_rng(0).bytes(2 * PATH.itemsize), PATH)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr(cache, "version", lambda package: "2.2")
    return tmp_path


def stored(folder, key="key", result=PATHS):
    before = set(folder.rglob("*.rays"))
    Cache().get(key, lambda: result)
    (path,) = set(folder.rglob("*.rays")) - before
    return path


def test_a_result_comes_back_bit_for_bit_and_is_not_made_twice(folder):
    stored(folder)
    found = Cache().get("key", pytest.fail)
    assert (found.dtype, found.tobytes()) == (PATH, PATHS.tobytes())


def test_no_flipped_bit_and_no_cut_gets_through(folder):
    path, reader = stored(folder), Cache()
    whole = path.read_bytes()
    with path.open("r+b", buffering=0) as file:
        for place, byte in enumerate(whole):
            for changed in (*(byte ^ 1 << bit for bit in range(8)), byte):
                file.seek(place)
                file.write(bytes([changed]))
                assert (reader.read("key") is None) == (changed != byte)
        for length in reversed(range(len(whole))):
            file.truncate(length)
            assert reader.read("key") is None
    assert reader.get("key", lambda: PATHS) is PATHS
    assert path.read_bytes() == whole


def test_a_sound_file_under_another_name_is_not_taken(folder):
    stored(folder, "other", PATHS[:1]).replace(stored(folder))
    assert Cache().read("key") is None


@pytest.mark.parametrize("in_the_way", ["", "lock", "partial", "the file"])
def test_a_cache_that_cannot_be_written_is_told_once(folder, monkeypatch, in_the_way):
    path = stored(folder)
    if in_the_way:
        path.unlink()
        blocked = path if in_the_way == "the file" else path.with_name(in_the_way)
        blocked.unlink(missing_ok=True)
        blocked.mkdir()
    else:
        monkeypatch.setenv(FOLDER_VARIABLE, str(path))
    broken = Cache()
    with pytest.warns(InputWarning, match="every run traces them again") as told:
        assert all(broken.get("key", lambda: PATHS) is PATHS for _ in range(2))
    assert len(told) == 1


def test_a_full_disk_is_left_no_half_file(folder):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.warns(InputWarning, match="every run traces them again"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            found = Cache().get("key", lambda: PATHS)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert found is PATHS
    assert {path.name for path in folder.rglob("*") if path.is_file()} <= {"lock"}


def test_of_those_who_want_one_result_at_once_only_one_makes_it():
    made = []

    def make():
        made.append(time.sleep(0.05))
        return np.ones(1)

    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda each: each.get("key", make), [Cache(), Cache(), Cache()]))
    assert (len(made), results) == (1, [1, 1, 1])
