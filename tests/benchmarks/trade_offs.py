"""What a higher required sensing SINR costs: watts under `energy`, and rate under `rate`.

Each seed is one instant of `district`. It saves trade_offs.png in the current folder.
"""

import warnings

import numpy as np

import twin
from tests.benchmarks.paired import arguments
from twin.analysis.plots import style

REQUIRED_DB = np.arange(-40, 11, 5)


def costs(snapshot, required_db):
    """The power, the stations awake, the weakest user's rate, and whether both designs met it."""
    saving, fast = (
        twin.solve(snapshot, objective=objective, required_sinr=10 ** (required_db / 10))
        for objective in ("energy", "rate")
    )
    return (
        twin.PowerModel().drawn(snapshot, saving).total_w,
        saving.is_awake.sum(),
        np.log2(1 + twin.user_sinr(snapshot, fast).min()),
        "requirement_unmet" not in (saving.status, fast.status),
    )


def main():
    chosen = arguments(__doc__, seeds=12).parse_args()
    settings = dict(chosen.set)
    first = settings.get("seed", 1)
    warnings.simplefilter("ignore")
    scenario = twin.load_scenario("district", settings)
    snapshots = [twin.snapshot(scenario, seed=seed) for seed in range(first, first + chosen.seeds)]
    power_w, awake, rate, is_met = np.transpose(
        [[costs(snapshot, db) for snapshot in snapshots] for db in REQUIRED_DB], (2, 0, 1)
    )
    print("required, dB   power, W   awake   rate, bit/s/Hz   met")
    for row in zip(
        REQUIRED_DB, *(each.mean(axis=1) for each in (power_w, awake, rate, is_met)), strict=True
    ):
        print("{:12} {:10.0f} {:7.1f} {:16.2f} {:5.0%}".format(*row))

    figure, panels = style.new_figure(1, 2, (style.PAGE_WIDTH_IN, 2.8), sharex=True)
    labels = ("Power drawn under energy (W)", "Weakest user under rate (bit/s/Hz)")
    for axes, values, label in zip(panels, (power_w, rate), labels, strict=True):
        low, middle, high = np.percentile(values, [25, 50, 75], axis=1)
        axes.fill_between(
            REQUIRED_DB, low, high, color=style.SKY, alpha=0.3, lw=0, label="middle half"
        )
        axes.plot(REQUIRED_DB, middle, "o-", color=style.BLUE, ms=4, label="median")
        if (short := ~is_met.all(axis=1)).any():
            axes.plot(
                REQUIRED_DB[short], middle[short], "x", c=style.BLACK, ms=8, label="unmet on some"
            )
        axes.set(xlabel="Required sensing SINR (dB)", ylabel=label, ylim=(0, None))
    style.legend_above(panels[0])
    style.save_figure(figure, "trade_offs.png")


if __name__ == "__main__":
    main()
