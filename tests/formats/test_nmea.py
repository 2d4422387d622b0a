from functools import reduce
from operator import xor

import pytest

from tests.formats.helpers import EAST_AT_60_M, NORTH_AT_60_M, refused, warned


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def gga(clock, minutes, quality=1):
    place = f"60{minutes:07.4f},S,010{minutes:07.4f},W"
    return sentence(f"GNGGA,{clock},{place},{quality},08,1.0,{100 + minutes},M,47.0,M,,")


def rmc(clock, minutes, day):
    return sentence(f"GPRMC,{clock},A,60{minutes:07.4f},S,010{minutes:07.4f},W,1.0,4.0,{day},,")


LOG = gga("235950.5", 0) + rmc("235950.5", 0, "311224") + gga("000010.5", 0.06, quality=4)


@pytest.mark.parametrize(
    "content",
    [
        LOG,
        LOG.encode("utf-16"),
        gga("235950.5", 0) + gga("000010.5", 0.06),
        gga("235950.5", 0) + rmc("000010.5", 0.06, "010125") + gga("000010.5", 0.06),
        "# phone\n" + "".join(f"NMEA,{line},1700000000\n" for line in LOG.split()),
        b"\xb5b\x01\x07\0\xff$".join(line.encode() for line in ["", *LOG.splitlines(True)]),
        LOG + sentence("GPGSV,1,1,00") + sentence("PGRMC,1,2"),
    ],
    ids=range(7),
)
def test_a_walk_across_midnight(tracks, content):
    walk = tracks(content, ground_elevation_m=100)["1"]
    assert walk.time_s.tolist() == [0, 20]
    step_m = walk.position_m[1] - walk.position_m[0]
    assert step_m == pytest.approx([-EAST_AT_60_M, -NORTH_AT_60_M, 0.06], rel=1e-4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (gga("000015", 9, quality=0), "without a fix"),
        (sentence("GPRMC,,V,,,,,,,,,,N"), "without a fix"),
        (gga("000015", 9).replace("6009", "6109"), "cut short or with a wrong checksum"),
        (gga("000015", 9)[:50], "cut short"),
        ("!AIVDM,1,1,,A,1000,0*00", "of other ships"),
    ],
)
def test_what_is_skipped_is_told(tracks, line, words):
    with warned(f"1 sentence {words}.*line 4"):
        assert len(tracks(LOG + line, ground_elevation_m=0)["1"].time_s) == 2


def test_a_log_without_a_fix_is_refused(tracks):
    with refused("no GGA, RMC or GLL sentence with a fix"):
        tracks(gga("120000", 0, quality=0))


def test_a_table_that_quotes_sentences_is_a_table(tracks):
    assert list(tracks(f't,id,lat,lon,raw\n0,a,9,9,"{LOG.split()[0]}"\n1,a,9,9,')) == ["a"]
