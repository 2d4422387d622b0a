"""The examples in the README and the docs run as written, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import twin
from twin.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:Save as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def arguments_of(line):
    """The arguments of `twin` in a line of shell, or None for the steps that install or test."""
    words = shlex.split(line.split("&&")[-1], comments=True)
    if words[1:2] == ["run_twin.py"]:
        return ["run", *words[2:]]
    return words[1:] if words[:1] == ["twin"] else None


@pytest.mark.parametrize(
    ("page", "leaves"),
    [
        ("README.md", "results/default.html"),
        ("docs/tutorial.md", "results/how-often/reselection.png"),
        ("docs/solvers.md", "results/default.h5"),
        ("docs/python.md", "drop.mat"),
        ("docs/ofdm.md", "look.mat"),
    ],
)
def test_examples_run(page, leaves, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for name, language, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for arguments in filter(None, map(arguments_of, code.splitlines())):
                assert main(arguments) == 0, arguments
    assert Path(leaves).stat().st_size > 0
    assert "warning:" not in capsys.readouterr().err
    if page == "docs/tutorial.md":
        check_the_tutorials_claims()


def check_the_tutorials_claims():
    greedy, fair = (twin.summarize(f"results/{name}.h5")["sensing"] for name in ("street", "fair"))
    assert sum(target["longest_undetected_s"] > 0 for target in greedy["each"]) == 2
    assert [target["longest_undetected_s"] for target in fair["each"]] == [0, 0, 0]
    with twin.open_trace("results/square.h5") as trace:
        assert trace.snapshot(14).in_service.tolist() == [id != "tower" for id in trace.ids("bs")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
