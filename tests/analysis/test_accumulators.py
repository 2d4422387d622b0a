from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.analysis.metrics.accumulators import Distribution, Envelope, Spells

SEEDS = st.integers(0, 1000)


def blocks(rng, rows):
    return [
        part for part in np.split(np.arange(rows), np.sort(rng.integers(0, rows, 3))) if len(part)
    ]


@given(SEEDS, st.integers(1, 40))
def test_spells_match_a_plain_count_wherever_the_blocks_are_cut(seed, rows):
    rng = np.random.default_rng(seed)
    holds, duration_s = rng.random((rows, 3)) < [0.1, 0.5, 0.9], rng.uniform(0.1, 2, rows)
    edges_s = np.r_[0, np.cumsum(duration_s)]
    spells = Spells(3)
    for block in blocks(rng, rows):
        spells.add(holds[block], edges_s[block])
    spells.close(edges_s[-1])
    for column in range(3):
        runs = groupby(range(rows), holds[:, column].__getitem__)
        lengths_s = [duration_s[list(run)].sum() for held, run in runs if held]
        assert spells.count[column] == len(lengths_s)
        assert spells.total_s[column] == pytest.approx(sum(lengths_s))
        assert spells.longest_s[column] == pytest.approx(max(lengths_s, default=0))


@given(SEEDS, st.sampled_from([1, 5, 50, 95, 99]))
def test_percentiles_are_within_the_resolution(seed, percent):
    rng = np.random.default_rng(seed)
    values_db, weight = rng.normal(0, 3, 2000), rng.random(2000)
    distribution = Distribution(0.01)
    for block in blocks(rng, 2000):
        distribution.add(values_db[block, None], weight[block])
    exact = np.percentile(values_db, percent, weights=weight, method="inverted_cdf")
    assert distribution.percentile(percent) == pytest.approx(exact, abs=0.01)


@given(SEEDS)
def test_an_envelope_keeps_each_groups_extremes(seed):
    rng = np.random.default_rng(seed)
    values, weight = rng.normal(size=(60, 1)), rng.random(60)
    envelope = Envelope(6, 1)
    for block in blocks(rng, 60):
        envelope.add(block // 10, values[block], weight[block])
    grouped = values.reshape(6, 10)
    assert np.array_equal(envelope.low[:, 0], grouped.min(axis=1))
    assert np.array_equal(envelope.high[:, 0], grouped.max(axis=1))
    assert envelope.mean[:, 0] == pytest.approx(np.average(grouped, 1, weight.reshape(6, 10)))
