"""What a run took from its input files, for the terminal."""

import textwrap
from collections.abc import Mapping

from twin.analysis.text_table import printable

_WIDTH = 100


def print_inputs(inputs: Mapping[str, str]) -> None:
    """``inputs`` has two lines for each file, by its key. Prints nothing if there are no files."""
    for key, summary in inputs.items():
        gave, _, origins = summary.partition("\n")
        for text, indent in ((f"{key}  {gave}", ""), (origins, "  ")):
            wrapper = textwrap.TextWrapper(_WIDTH, indent, "  ", break_on_hyphens=False)
            print(wrapper.fill(printable(text)))
