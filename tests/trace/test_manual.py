"""docs/trace.md against the files that runs really write."""

import re
import shlex
from pathlib import Path

import h5py
import pytest

import twin
from tests.trace.synthetic import EVERYTHING, write
from twin.cli import main
from twin.trace import checksums, layout

MANUAL = (Path(__file__).parents[2] / "docs" / "trace.md").read_text(encoding="utf-8")


def table_after(heading):
    """The rows of all tables with this heading."""
    tables = re.findall(rf"^{re.escape(heading)}.*\n\|---.*\n((?:\|.*\n)+)", MANUAL, re.MULTILINE)
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in "".join(tables).splitlines()]


def names_in(heading):
    return {name for row in table_after(heading) for name in re.findall(r"`(.*?)`", row[0])}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("manual") / "run.h5"
    return write(path, 3, stop_at=2, **EVERYTHING)


def test_every_dataset_is_described_as_it_is_written(path):
    rows, axes = [], set()

    def describe(name, stored):
        if isinstance(stored, h5py.Group) or name.startswith((layout.CHECKPOINT, checksums.GROUP)):
            return
        if stored.is_scale:
            axes.add(Path(name).name)
            return
        scales = ", ".join(Path(dimension[0].name).name for dimension in stored.dims)
        kind = "text" if stored.dtype == object else str(stored.dtype)
        rows.append([f"`{name}`", scales, kind, stored.attrs["units"], stored.attrs["long_name"]])

    with h5py.File(path) as file:
        file.visititems(describe)
        assert names_in("| Attribute |") == set(file.attrs)
    assert sorted(table_after("| Dataset | Axes |")) == sorted(rows)
    assert names_in("| Axis |") == axes
    assert f"`{layout.CHECKPOINT}`" in MANUAL


def test_every_code_is_listed():
    for dataset in layout.DATASETS.values():
        if dataset.flags:
            codes = ", ".join(f"{code} {word}" for code, word in dataset.flags.items())
            assert codes in " ".join(MANUAL.split())


def test_every_member_of_a_trace_is_listed(path):
    with twin.open_trace(path) as trace:
        members = {name for name in dir(trace) if name[0] != "_"} - {"close"}
    assert set(re.findall(r"trace\.(\w+)", " ".join(names_in("| Member |")))) == members


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    twin.run(twin.load_scenario("default", {"duration_s": 0.4}), "results/default.h5")
    names = {}
    for language, example in re.findall(r"```(python|sh)\n(.*?)```", MANUAL, re.DOTALL):
        if language == "python":
            exec(example, names)
        else:
            assert all(main(shlex.split(line)[1:]) == 0 for line in example.splitlines())
    assert list(names["worst_db"].values()) == names["sensing_db"].min(axis=0).tolist()
    each = twin.summarize("results/default.h5")["users"]["each"]
    assert names["rates"].to_dict() == pytest.approx({u["id"]: u["rate_bps_hz"] for u in each})
