"""How often should the modes be reselected?

In `reselection`, selecting takes 20 ms and a station that switches is off the air for 20 ms more.
These runs are short, and each begins with fresh modes, which flatters the long periods. The command
`twin study reselection reselection` is the whole study, with more policies and a recommendation.
"""

import matplotlib.pyplot as plt

import twin

KEY, PERIODS_S, SEEDS = "control.reselection.period_s", [0.5, 1.0, 2.0, 6.0], 10

short = {"duration_s": 6.0, "control.epoch_s": 0.25, "seed": 101}
scenario = twin.load_scenario("reselection", short)
runs = twin.sweep(scenario, vary={KEY: PERIODS_S}, seeds=SEEDS)
sensing = twin.paired_means(runs, "sensing_db", baseline={KEY: 1.0})
outage = twin.paired_means(runs, "user_outage")
print(sensing[[KEY, "difference", "difference_low", "difference_high"]].round(2))
print(outage[[KEY, "mean", "mean_low", "mean_high"]].round(3))

figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3), sharex=True, layout="constrained")
left.errorbar(PERIODS_S, sensing.difference, sensing.difference_high - sensing.difference, fmt="o-")
left.axhline(0, color="0.8", zorder=0)
left.set_ylabel("Sum of sensing SINR,\nless that at 1 s (dB)")
right.errorbar(PERIODS_S, 100 * outage["mean"], 100 * (outage.mean_high - outage["mean"]), fmt="o-")
right.set(ylabel="User outage (%)", ylim=(0, None), xscale="log")
right.set_xticks(PERIODS_S, ["0.5", "1", "2", "never"])
right.minorticks_off()
figure.supxlabel(f"Reselection period (s); {SEEDS} runs of 6 s, with 95% intervals", fontsize=10)
figure.savefig("reselection_study.png", dpi=150)
