"""The examples in the README and the docs run as written, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import twin
from twin.cli import main
from twin.scenario.keys import flatten
from twin.trace.corrections import CORRECTIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:Save as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def arguments_of(line):
    """The arguments of `twin` in a line of shell, or None for the steps that install or test."""
    words = shlex.split(line.split("&&")[-1], comments=True)
    if words[1:2] == ["run_twin.py"]:
        return ["run", *words[2:]]
    return words[1:] if words[:1] == ["twin"] else None


def form_of(text):
    """The words of printed text, without its numbers and its alignment."""
    return " ".join(re.sub(r"[-+]?\d[\d,.]*(e[-+]?\d+)?( m?s\b)?", " # ", text).split())


def follow(page, capsys):
    """Do what a page says. A block of `text` shows lines that the block before it prints."""
    names, printed = {}, ""
    for name, language, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if language == "text":
            rest = form_of(printed)
            for line in filter(None, map(form_of, code.replace("\n...\n", "\n").splitlines())):
                assert line in rest, f"{page} shows a line that is not printed:\n{printed}"
                rest = rest.partition(line)[2]
        elif name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for arguments in filter(None, map(arguments_of, code.splitlines())):
                assert main(arguments) == 0, arguments
        printed, complaints = capsys.readouterr()
        assert "warning:" not in complaints


@pytest.mark.parametrize(
    ("page", "leaves"),
    [
        ("README.md", "results/default.html"),
        ("docs/solvers.md", "results/default.h5"),
        ("docs/python.md", "drop.mat"),
        ("docs/ofdm.md", "look.mat"),
    ],
)
def test_examples_run(page, leaves, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(page, capsys)
    assert Path(leaves).stat().st_size > 0


@pytest.mark.slow
def test_the_tutorial_after_the_readme(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow("README.md", capsys)
    follow("docs/tutorial.md", capsys)

    compared = re.search(r"twin report (\S+) (\S+)", (ROOT / "docs/tutorial.md").read_text("utf-8"))
    with twin.open_trace(compared[1]) as first, twin.open_trace(compared[2]) as second:
        settings = [flatten(trace.scenario) for trace in (first, second)]
        greedy, fair = (twin.summarize(trace)["sensing"] for trace in (first, second))
    assert [key for key in settings[0] if settings[0][key] != settings[1][key]] == [
        "control.objective"
    ]
    assert sum(target["longest_undetected_s"] > 0 for target in greedy["each"]) == 2
    assert [target["longest_undetected_s"] for target in fair["each"]] == [0, 0, 0]
    assert fair["sum_mean_db"] < greedy["sum_mean_db"]

    with twin.open_trace("results/square.h5") as trace:
        assert trace.snapshot(14).in_service.tolist() == [id != "tower" for id in trace.ids("bs")]
        assert trace["time_s"][trace["reselected"] == 1] == pytest.approx([0, 1, 1.2, 1.7, 2])
    assert Path("results/how-often/reselection.png").stat().st_size > 0


def test_the_upgrade_page_has_a_row_for_each_correction():
    page = (ROOT / "docs" / "upgrading.md").read_text(encoding="utf-8")
    releases = re.findall(r"^\| (\d+\.\d+\.\d+) \|", page, re.MULTILINE)
    assert releases == [correction.release for correction in CORRECTIONS]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
