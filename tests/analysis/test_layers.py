import re
from pathlib import Path

import pytest

import twin.analysis

PARTS = ("metrics", "plots", "report")


@pytest.mark.parametrize("part", PARTS)
def test_each_part_imports_only_those_before_it(part):
    folder = Path(twin.analysis.__file__).parent / part
    source = "".join(path.read_text(encoding="utf-8") for path in folder.glob("*.py"))
    imported = set(re.findall(r"from twin\.analysis\.(\w+)", source))
    assert part in imported
    assert imported <= {"formatting", "text_table", *PARTS[: PARTS.index(part) + 1]}
