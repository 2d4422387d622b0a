"""The recipes in examples/ run and draw, and docs/gallery.md shows each of them."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

import twin

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
each_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)


@pytest.mark.slow
@each_script
def test_a_recipe_leaves_its_picture_and_nothing_else(script, tmp_path):
    environment = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    assert [file.name for file in tmp_path.iterdir()] == [f"{script.stem}.png"]
    drawn, shown = (imread(at / f"{script.stem}.png") for at in (tmp_path, ROOT / "docs/gallery"))
    assert drawn.shape[:2] == shown.shape[:2]
    assert (drawn[:, :, :3].std(axis=2) > 0.1).mean() > 0.001  # coloured data, and not just axes


@each_script
def test_a_recipe_fits_a_screen_and_uses_only_public_names(script):
    source = script.read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 45
    assert not re.search(r"^\s*(from twin|import twin\.)", source, re.MULTILINE)
    assert set(re.findall(r"\btwin\.(\w+)", source)) <= {*twin.__all__, "plots", "gym"}


def test_the_gallery_shows_each_recipe_under_its_question():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    entry = r"^### (.*)\n\n!\[.+\]\(gallery/(\w+)\.png\)\n\n(?:.+\n)+\n\[examples/\2\.py\]"
    shown = {name: question for question, name in re.findall(entry, page, re.MULTILINE)}
    asked = {s.stem: ast.get_docstring(ast.parse(s.read_bytes())).splitlines()[0] for s in SCRIPTS}
    assert shown == asked
    pictures = list(ROOT.glob("docs/gallery/*"))
    assert {picture.stem for picture in pictures} == set(asked)
    assert max(picture.stat().st_size for picture in pictures) < 100_000
