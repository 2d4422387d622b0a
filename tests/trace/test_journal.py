import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.trace.journal import PAGE_BYTES, Draft, LiveView


class Killed(BaseException):
    pass


class MortalDisk(io.FileIO):
    """Stops for good after ``budget`` bytes, in the middle of a write if need be."""

    def __init__(self, path, budget):
        super().__init__(path, "r+")
        self.budget = budget

    def write(self, data):
        if self.budget <= 0:
            raise Killed
        count = super().write(data[: self.budget])
        self.budget -= count
        return count

    def truncate(self, size):
        if self.budget <= 0:
            raise Killed
        return super().truncate(size)


def seen(path):
    with io.FileIO(path) as disk:
        view = LiveView(disk)
        content = bytearray(view.seek(0, io.SEEK_END))
        view.seek(0)
        view.readinto(content)
        return bytes(content)


def change(path, writes, budget=1 << 40):
    """Whether the commit came to its end."""
    with MortalDisk(path, budget) as disk:
        try:
            draft = Draft(disk)
            for start, data in writes:
                draft.seek(start)
                draft.write(data)
            draft.commit()
        except Killed:
            return False
    return True


writes = st.lists(
    st.tuples(
        st.integers(0, 5 * PAGE_BYTES),
        st.builds(lambda data, times: data * times, st.binary(min_size=1), st.integers(1, 900)),
    ),
    max_size=5,
)


@given(st.lists(writes, max_size=3))
def test_commits_leave_what_an_ordinary_file_would_hold(tmp_path_factory, commits):
    path, ordinary = tmp_path_factory.mktemp("journal") / "file", io.BytesIO()
    path.touch()
    for commit in commits:
        change(path, commit)
        for start, data in commit:
            ordinary.seek(start)
            ordinary.write(data)
        assert path.read_bytes() == ordinary.getvalue()


OLD = b"o" * 10_000
WRITES = [(100, b"a" * 5000), (9000, b"b" * 4000)]
NEW = b"o" * 100 + b"a" * 5000 + b"o" * 3900 + b"b" * 4000


@pytest.mark.parametrize("second_budget", [0, 3000, 9000, 15_000])
def test_a_kill_at_any_byte_leaves_the_old_or_the_new(tmp_path, second_budget):
    path, outcomes = tmp_path / "file", []
    for budget in range(0, 34_000, 997):
        path.write_bytes(OLD)
        change(path, WRITES, budget)
        is_new = seen(path) == NEW
        outcomes.append(is_new)
        change(path, [(20_000, b"c")], second_budget)  # the next writer is killed too
        assert seen(path).startswith(NEW if is_new else OLD)
    assert outcomes == sorted(outcomes)
    assert 5 < sum(outcomes) < len(outcomes) - 5


def test_a_view_follows_commits(tmp_path):
    path, content = tmp_path / "file", bytearray(len(NEW))
    path.write_bytes(OLD)
    with io.FileIO(path) as disk:
        view = LiveView(disk)
        assert not view.has_changed
        assert not change(path, WRITES, budget=21_000)
        assert path.read_bytes()[: len(NEW)] not in (OLD, NEW)
        view.readinto(content)
        assert view.has_changed
    assert content == NEW
