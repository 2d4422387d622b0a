"""Flip one bit of a trace at a time, and see what becomes of it.

For a longer campaign than the tests': ``python -m tests.trace.flips FLIPS TRACE [COMMAND]...``
"""

import faulthandler
import io
import random
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import h5py
import numpy as np

from twin import InputError, open_trace
from twin.cli import main

PATIENCE_S = 120
ATTRIBUTES = ("scenario", "versions", "fingerprint", "planned_epochs", "complete")


def all_of(path):
    """Every value that ``twin`` reads, and what h5py is told of each dataset, fit to compare."""
    with open_trace(path) as trace, h5py.File(path) as file:
        found = {name: getattr(trace, name) for name in ATTRIBUTES}
        has_checksums = file.attrs["format_version"] > 1
        for name in trace:
            values = trace[name]
            found[name] = values.tolist() if values.dtype == object else values.tobytes()
            if has_checksums:
                found[name, "says"] = [file[name].attrs[key] for key in ("units", "long_name")]
    return found


def outcomes(source, bits, path, commands=()):
    """How many flips were ``refused``, ``harmless`` or ``unnoticed``. Any other error is raised."""
    whole, expected, counts = Path(source).read_bytes(), all_of(source), Counter()
    for bit in bits:
        spoilt = bytearray(whole)
        spoilt[bit // 8] ^= 1 << bit % 8
        path.write_bytes(spoilt)
        # Nothing but the end of the process stops a loop within HDF5.
        faulthandler.dump_traceback_later(PATIENCE_S, exit=True, file=sys.__stderr__)
        try:
            counts[outcome := "harmless" if all_of(path) == expected else "unnoticed"] += 1
            for command in commands if outcome == "unnoticed" else ():
                _run(command, path)
        except InputError:
            counts["refused"] += 1
        except Exception as error:
            error.add_note(f"after flipping bit {bit}")
            raise
        finally:
            faulthandler.cancel_dump_traceback_later()
    return counts


def bits_in_use(path, count, seed=0):
    """Random bits, away from the long runs of zeros that pad chunks and heaps."""
    data = np.fromfile(path, dtype="u1")
    near_content = np.convolve(data > 0, np.ones(17), "same") > 0
    rng, places = random.Random(seed), np.flatnonzero(near_content).tolist()
    return [8 * rng.choice(places) + rng.randrange(8) for _ in range(count)]


def _run(command, path):
    out = {"export": ".csv", "report": ".html"}.get(command)
    options = ["--out", str(path.with_suffix(out)), "--force"] if out else []
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert main([command, str(path), *options]) in (0, 2)


if __name__ == "__main__":
    count, source, *commands = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        bits = bits_in_use(source, int(count))
        print(dict(outcomes(source, bits, Path(folder) / "spoilt.h5", commands)))
