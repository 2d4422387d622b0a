"""Run the recipes, or those that are named, and put small copies of their pictures in gallery/."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"

if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(script.stem for script in EXAMPLES.glob("*.py")):
        print(name, flush=True)
        with TemporaryDirectory() as folder:
            subprocess.run([sys.executable, EXAMPLES / f"{name}.py"], cwd=folder, check=True)
            with Image.open(Path(folder, f"{name}.png")) as picture:
                small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        small.save(DOCS / "gallery" / f"{name}.png", optimize=True)
