"""The error that docs/analysis.md states for few bits is that of real quantisers."""

import numpy as np
import pytest

import twin
from tests.analysis.quantisers import errors_of_the_model

# By bits per sample, from tests/benchmarks/quantisers.py: how far one user in twenty falls below
# the reported SINR with real Lloyd-Max quantisers, how far the worst does, and the share of
# user-epochs that are then in an outage which the model does not report.
QUANTISATION_ERROR = {1: (1.7, 3.5, 1), 2: (0.5, 2.1, 0.36), 3: (0.1, 1.5, 0.04), 4: (0, 1.1, 0)}


def errors(folder, bits, seeds):
    found = []
    for seed in range(seeds):
        settings = {"seed": seed, "duration_s": 0.2, "trace.record": "full"}
        settings |= {
            "fronthaul.capacity_bps": 25e9,
            "fronthaul.min_bits": 1,
            "fronthaul.max_bits": bits,
        }
        path = twin.run(twin.load_scenario("tight_tree", settings), folder / f"{seed}.h5")
        with twin.open_trace(path) as trace:
            found.append(errors_of_the_model(trace, [1]))
    return map(np.concatenate, zip(*found, strict=True))


@pytest.mark.parametrize("bits", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3, 4))])
def test_the_stated_error(tmp_path, bits):
    users_db, _, hidden = errors(tmp_path, bits, seeds=6)
    usual_db, worst_db, hidden_share = QUANTISATION_ERROR[bits]
    assert -np.percentile(users_db, 5) == pytest.approx(usual_db, rel=0.4, abs=0.2)
    assert -users_db.min() < worst_db
    assert hidden.mean() == pytest.approx(hidden_share, abs=0.15)


def test_with_eight_bits_the_model_is_right(tmp_path):
    users_db, sensing_db, hidden = errors(tmp_path, 8, seeds=1)
    assert np.abs(users_db).max() < 0.05
    assert np.abs(sensing_db).max() < 0.15  # three deviations of the estimate from symbols
    assert not hidden.any()
