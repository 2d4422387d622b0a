"""What was taken from each file reaches the terminal, the trace and the report."""

import h5py
import pytest

import twin
from twin.cli.main import main

MARKUP = "<b>ant_height<i>"
FILES = {
    "sites.csv": f"id,x,y,{MARKUP}\na,0,0,12\nb,60,0,14\nc,30,40,",
    "walk.csv": "t_ms,x,y,alt_name\n0,10,10,p\n2000,13,14,q",
    "blocks.csv": 'wkt,floors\n"POLYGON ((70 70, 80 70, 80 90, 70 90))",4',
    "links.csv": "from,to,length_km\ncpu,a,1\ncpu,b,2\ncpu,c,3",
}
SCENARIO = """
duration_s = 0.1
base_stations.file = "sites.csv"
users.file = "walk.csv"
targets.count = 0
buildings.file = "blocks.csv"
fronthaul.file = "links.csv"
propagation.model = "umi"
"""
TAKEN = {
    "base_stations.file": "sites.csv: 3 sites, 60 by 40 m, 12 to 14 m high, default height for 1",
    "buildings.file": "blocks.csv: 1 building, 10 by 20 m, 12 m high, by levels for 1",
    "users.file": "walk.csv: 1 trajectory from 0 to 2 s, 3 by 4 m, typically 2.5 m/s",
    "fronthaul.file": "links.csv: 4 nodes, 3 links, 1,000 to 3,000 m long, default capacity",
}


@pytest.fixture
def scenario(save):
    for name, content in FILES.items():
        save(content, name)
    return save(SCENARIO, "town.toml")


def says_all(printed):
    text = " ".join(printed.split())
    return all(f"{key} {start}" in text for key, start in TAKEN.items()) and "'t_ms' in ms" in text


def test_check_says_it(scenario, capsys):
    assert main(["check", str(scenario)]) == 0
    assert says_all(capsys.readouterr().out)


@pytest.mark.filterwarnings("ignore")
def test_a_run_says_it_the_trace_keeps_it_and_the_report_shows_it_as_text(scenario, capsys):
    out = scenario.with_suffix(".h5")
    assert main(["run", str(scenario), "--out", str(out)]) == 0
    assert says_all(capsys.readouterr().out)
    with twin.open_trace(out) as trace:
        assert list(trace.inputs) == list(TAKEN)
        assert MARKUP in trace.inputs["base_stations.file"]

    assert main(["report", str(out), "--out", str(out.with_suffix(".html"))]) == 0
    page = out.with_suffix(".html").read_text(encoding="utf-8")
    assert all(start in page for start in TAKEN.values())
    assert "&lt;b&gt;ant_height" in page
    assert MARKUP not in page

    with h5py.File(out, "r+") as file:
        file.attrs["input_summaries"] = "{}"
    with pytest.raises(twin.InputError, match="damaged"):
        twin.open_trace(out)
