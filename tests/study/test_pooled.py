"""Distributions over a sweep, read back from what is drawn."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from tests.simulation.runs import small
from twin.errors import InputWarning
from twin.plots import sweep_cdf

pytestmark = pytest.mark.filterwarnings("error")

BLIND = {"control.solver": "rzf", "control.selection": "alternate"}
# Samples of unequal length, time with no signal, and users who come and go.
UNEVEN = {"control.compute_delay_s": 0.03, "users.arrival_rate_hz": 6, "users.mean_stay_s": 0.5}


def share_at(line, value):
    values, shares = line.get_data()
    return shares[max(np.searchsorted(values, value, "right") - 1, 0)]


@pytest.mark.parametrize(
    ("quantity", "column", "of_db"),
    [
        ("user_sinr", "user_sinr_db", lambda db: db),
        ("user_rate", "user_sinr_db", lambda db: np.log2(1 + 10 ** (db / 10))),
        ("sensing_sinr", "sensing_sinr_db", lambda db: db),
        ("sum_sensing_sinr", "sensing_sinr_db", lambda db: db),  # of one target
    ],
)
def test_a_curve_is_the_time_weighted_share_over_its_seeds(made, quantity, column, of_db):
    table = twin.sweep(small(BLIND, UNEVEN), {"control.sensing_share": [None, 0.2]}, 2, out="out")
    for given in ("out", "out/summary.csv", table):
        lines = sweep_cdf(given, quantity=quantity).lines
        assert [line.get_label() for line in lines] == ["default", "0.2"]
    for line, paths in zip(lines, np.reshape(list(table.trace), (2, 2)), strict=True):
        rows = pd.concat(twin.open_trace(path).table("samples") for path in paths)
        rows = rows.dropna(subset=column)
        values = of_db(rows[column])
        for value in np.linspace(values[np.isfinite(values)].min() + 0.1, values.max() + 0.1, 9):
            expected = np.average(values <= value, weights=rows.duration_s)
            assert share_at(line, value) == pytest.approx(expected, abs=0.002)


def test_position_errors_end_at_the_share_that_was_held(made):
    scenario = twin.load_scenario("tracking", {"duration_s": 1.0})
    table = twin.sweep(scenario, seeds=2, out="out")
    (line,) = sweep_cdf(table, quantity="position_error").lines
    error_m, shares = line.get_data()
    assert 0 < shares[-1] == pytest.approx(table.held_share.mean()) != 1
    mean_square = np.average(table.rmse_m.fillna(0) ** 2, weights=table.held_share)
    assert error_m[1:] ** 2 @ np.diff(shares) / shares[-1] == pytest.approx(mean_square, rel=1e-3)


def test_settings_with_fewer_runs_say_so(made):
    table = twin.sweep(small(BLIND), {"users.count": [0, 2]}, 2, out="out")
    labels = [line.get_label() for line in sweep_cdf(table[1:], start_s=0.2).lines]
    assert labels == ["0 (1 run): nothing", "2 (2 runs)"]


def test_outdated_runs_are_warned_of(project):
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "study_v1_outdated", "out")
    with pytest.warns(InputWarning, match="Outdated: 1 run came from isac-twin 0.1.0"):
        sweep_cdf("out")


def test_what_gives_no_curve_is_refused(made):
    table = twin.sweep(small(BLIND), seeds=1, out="out")
    many = pd.DataFrame({"key": range(17), "seed": 1, "trace": table.trace[0]})
    for sweep, quantity, words in [
        ("out", "user_rates", "Did you mean 'user_rate'"),
        ("out", "position_error", "sensing.knowledge = 'tracks'"),
        (table.assign(trace=None), "user_sinr", "kept no traces"),
        (pd.read_csv("out/summary.csv"), "user_sinr", "inside its sweep's folder"),
        (many, "user_sinr", "over 16 settings"),
        ("out/means.csv", "user_sinr", "columns 'seed' and 'trace'"),
        ("nowhere", "user_sinr", "cannot be read as a table of runs"),
        (table.trace[0], "user_sinr", "cannot be read as a table of runs"),
    ]:
        with pytest.raises(twin.InputError, match=words):
            sweep_cdf(sweep, quantity=quantity)
