import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twin.study.quantities import difference_of, mean_of
from twin.study.statistics import estimate, linear_mean_db, losses_to_best


def test_an_interval_is_students_by_hand():
    found = estimate(np.array([1.0, 2.0, np.nan, 3.0]))
    margin = 4.302653 / math.sqrt(3)  # from a table of t with two degrees of freedom
    assert (found.mean, found.count) == (2, 3)
    assert (found.low, found.high) == pytest.approx((2 - margin, 2 + margin))
    assert found.text(" dB") == "2.00 dB (-0.48 to 4.48)"


@given(st.integers(0, 1000), st.integers(2, 40), st.integers(1, 9))
def test_a_paired_interval_is_scipys(seed, count, comparisons):
    first, second = np.random.default_rng(seed).normal(size=(2, count))
    found = estimate(first - second, comparisons)
    expected = stats.ttest_rel(first, second).confidence_interval(1 - 0.05 / comparisons)
    assert (found.low, found.high) == pytest.approx(tuple(expected))


def test_one_seed_gives_no_interval_and_none_gives_no_mean():
    one, none = estimate(np.array([3.0])), estimate(np.array([np.nan]))
    assert (one.text(), one.sign, math.isnan(one.low)) == ("3.00", 0, True)
    assert (none.text(), none.count) == ("-", 0)


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=4))
def test_intervals_of_shares_are_students_cut_to_what_a_share_can_be(pairs):
    values, baseline = np.array(pairs).T
    for found, uncut, least in (
        (mean_of("user_outage", values), estimate(values), 0),
        (difference_of("held_share", values, baseline), estimate(values - baseline), -1),
    ):
        assert (found.low, found.high) == (max(uncut.low, least), min(uncut.high, 1))
    assert mean_of("sensing_db", values) == estimate(values)
    assert mean_of("switches_per_s", values).low >= 0


def test_a_linear_mean_by_hand():
    values_db = np.array([0.0, 10.0, 20.0, np.nan])
    assert linear_mean_db(values_db).mean == pytest.approx(10 * math.log10(37))
    gain = linear_mean_db(values_db + 3, values_db)
    assert (gain.mean, gain.low, gain.high) == pytest.approx((3, 3, 3))


def test_the_bootstrap_agrees_with_the_normal_interval_where_that_holds():
    ratios = np.random.default_rng(1).uniform(1, 3, 400)
    found, margin = linear_mean_db(10 * np.log10(ratios)), 1.96 * ratios.std() / 20
    ends = 10 ** (np.array([found.low, found.high]) / 10)
    assert ends - ratios.mean() == pytest.approx([-margin, margin], rel=0.1)


def test_the_bootstrap_allows_for_skew():
    """The mean of exponential values has an exact interval, which reaches further up than down."""
    ratios = stats.expon.ppf((np.arange(40) + 0.5) / 40)
    exact_db = 10 * np.log10(2 * ratios.sum() / stats.chi2.ppf([0.975, 0.025], 80))
    found = linear_mean_db(10 * np.log10(ratios))
    assert (found.low, found.high) == pytest.approx(tuple(exact_db), abs=0.17)
    assert found.high - found.mean > 0.97 * (found.mean - found.low)


@pytest.mark.parametrize("truth", [[0, 0, 0, 0, 0], [-0.3, -0.1, 0, -0.2, -2]])
def test_all_losses_hold_together_though_the_best_is_picked_from_the_same_data(truth):
    rng, truth = np.random.default_rng(2), np.array(truth)
    misses = 0
    for _ in range(400):
        worlds = rng.normal(0, 5, 8)
        losses = losses_to_best(truth[:, None] + worlds + rng.normal(0, 0.4, (5, 8)))
        misses += not all(x.low <= -t <= x.high for x, t in zip(losses, truth, strict=True))
    assert misses / 400 <= 0.06


def test_a_clear_winner_loses_nothing_and_the_rest_their_gap():
    rng = np.random.default_rng(3)
    scores = np.array([[0], [2], [1]]) + rng.normal(0, 5, 20) + rng.normal(0, 0.05, (3, 20))
    worst, best, middle = losses_to_best(scores)
    assert (best.mean, best.low, best.high) == (0, 0, 0)
    assert 1.9 < worst.low < 2 < worst.high < 2.1
    assert 0.9 < middle.low < 1 < middle.high < 1.1
