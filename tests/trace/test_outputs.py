"""What every command that writes a file does with a name that will not do."""

import io
import shutil
import sys
from pathlib import Path

import pytest

from twin.cli import main

KEPT_TRACE = Path(__file__).parents[1] / "fixtures" / "trace_v1.h5"
WRITERS = {
    ".h5": ["run", "city.toml", "--out"],
    ".csv": ["export", "run.h5", "--out"],
    ".html": ["report", "run.h5", "--out"],
    ".png": ["inspect", "masts.txt", "--plot"],
    ".toml": ["init", "--out"],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(KEPT_TRACE, "run.h5")
    Path("masts.txt").write_text("id,x,y\n東京,0,0\nb,30,40\n", encoding="utf-8")
    Path("city.toml").write_text('[base_stations]\nfile = "masts.txt"\n', encoding="utf-8")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("name", ["masts.txt/below{}", "new/", "book.xlsx"])
def test_a_name_that_will_not_do_is_bad_input(folder, capsys, suffix, name):
    before, name = contents(folder), name.format(suffix)
    assert main([*WRITERS[suffix], name, "--force"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert name.rstrip("/") in err
    assert "Errno" not in err
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["city.toml", "masts.txt"])
def test_a_forced_run_spares_its_inputs(folder, capsys, name):
    before = contents(folder)
    assert main(["run", "city.toml", "--out", name, "--force"]) == 2
    assert "itself an input" in capsys.readouterr().err
    assert contents(folder) == before


def test_figures_below_a_file_are_refused_before_the_page_is_written():
    assert main(["report", "run.h5", "--figures", "masts.txt/figures"]) == 2
    assert not Path("run.html").exists()


def test_a_dash_exports_to_standard_output(capsys):
    assert main(["export", "run.h5", "--out", "-"]) == 0
    assert capsys.readouterr().out.startswith("epoch,time_s,")


def test_ids_that_the_terminal_lacks_are_spelt_out(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", terminal)
    assert main(["check", "city.toml"]) == 0
    assert rb"\u6771\u4eac" in terminal.buffer.getvalue()
