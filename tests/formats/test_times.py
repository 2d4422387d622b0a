import pytest

from tests.formats.helpers import refused, warned


@pytest.fixture
def times(tracks):
    def read(*cells, title="time", above="", **keys):
        lines = [f"{cell}\t{number / 1000}\t0" for number, cell in enumerate(cells)]
        return tracks(f"{above}{title}\tx\ty\n" + "\n".join(lines), **keys)["1"].time_s.tolist()

    return read


def test_a_frame_rate_is_never_guessed(times):
    with refused("counts frames.*frame_rate_hz"):
        times(10, 20, title="Frame")
    assert times(10, 20, title="Frame", frame_rate_hz=25) == [0.4, 0.8]


def test_a_frame_rate_that_the_file_states_is_used_unless_overruled(times):
    assert times(8, 16, title="frame", above="# framerate: 16 fps\n") == [0.5, 1]
    with warned("the file states 16"):
        assert times(8, 16, title="frame", above="#framerate: 16\n", frame_rate_hz=8) == [1, 2]


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:01+02:00", 2),
        ("2024-12-31T23:59:59.5Z", "2025-01-01 00:00:01 UTC", 1.5),
        ("2024/03/04 9:00:00", "2024/03/04 9:00:01,25", 1.25),
        ("28.02.2024 23:59", "01.03.2024 00:00", 86_460),
        ("03/04/2024 11:59:59 AM", "03/04/2024 12:00:01 PM", 2),
        ("12/30/2024 23:59:59", "12/31/2024 00:00:00", 1),
        ("20240304T100000Z", "20240304T100100Z", 60),
        ("10:00:00", "10:00:02.5", 2.5),
        ("1700000000.25", "1700000001", 0.75),
        ("1700000000000", "1700000000100", 0.1),
        ("1700000000000000000", "1700000000500000000", 0.5),
    ],
)
def test_timestamps_count_from_the_earliest(times, first, second, seconds):
    assert times(first, second) == [0, seconds]


def test_a_date_column_joins_the_time_of_day(tracks):
    content = "date,time,x,y\n2024-03-04,23:59:59,0,0\n2024-03-05,00:00:02,1,0"
    assert tracks(content)["1"].time_s.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("03/04/2024 10:00:00", "04/04/2024 10:00:00", "which is the day.*time_format"),
        ("2024-03-04T10:00:00Z", "2024-03-04T10:00:01", "has a zone"),
        ("23:59:59", "00:00:01", "midnight"),
        ("19:40.1", "19:40.2", "line 2.*time_format"),
        ("0", "1700000000", "time_unit"),
    ],
)
def test_unclear_times_are_refused(times, first, second, words):
    with refused(words):
        times(first, second)


def test_the_keys_settle_them(times):
    stamps = ("03/04/2024 10:00", "04/04/2024 10:00")
    assert times(*stamps, time_format="%d/%m/%Y %H:%M") == [0, 86_400]
    assert times(*stamps, time_format="%m/%d/%Y %H:%M") == [0, 31 * 86_400]
    with warned("steps of 100.*time_unit"):
        assert times(0, 100) == [0, 100]
    assert times(0, 100, time_unit="ms") == [0, 0.1]
