"""Every release takes up a folder of format 1.

This one is from ``twin sweep small.toml --seeds 1 --out study_v1``. A new scenario key changes
every fingerprint unless it is left out of the hash while at its default; this test then fails.
"""

import shutil
from pathlib import Path

from tests.study.small import rows

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_folder_of_format_1_is_taken_up_with_its_runs(twin):
    shutil.copytree(FIXTURES / "study_v1", "out")
    (before,) = rows("out/summary.csv")
    done = twin("sweep", "small.toml", "--seeds", 2, "--out", "out")
    assert (done.status, len(done.made)) == (0, 1), done.err
    assert before.items() <= rows("out/summary.csv")[0].items()
