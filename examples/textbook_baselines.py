"""How does the twin's solver compare with MRT, ZF and RZF?

All four get the same drops and the same modes. A textbook precoder heeds no SINR threshold, so to
be fair to it, each drop gives it the largest share for sensing at which it serves the most users.
"""

import matplotlib.pyplot as plt
import numpy as np

import twin

SEEDS, SHARES = range(101, 201), [0.99, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.7, 0.5, 0.3, 0.1]
SOLVERS = {"fast": ("the twin", "-"), "rzf": ("RZF", "--"), "zf": ("ZF", ":"), "mrt": ("MRT", "-.")}


def best_design(snapshot: twin.Snapshot, solver: str) -> twin.Design:
    fixed = {"solver": solver, "selection": "alternate"}
    if solver == "fast":
        return twin.solve(snapshot, objective="proportional_fair", **fixed)
    designs = [twin.solve(snapshot, sensing_share=share, **fixed) for share in SHARES]
    return max(designs, key=lambda design: design.served.sum())  # the first of equals


plt.style.use("tableau-colorblind10")
figure, (users, targets) = plt.subplots(1, 2, figsize=(7, 3), sharey=True, layout="constrained")
snapshots = [twin.snapshot("paper", seed=seed) for seed in SEEDS]
for solver, (name, dashes) in SOLVERS.items():
    designs = [best_design(snapshot, solver) for snapshot in snapshots]
    user_db = 10 * np.log10(list(map(twin.user_sinr, snapshots, designs))).ravel()
    target_db = 10 * np.log10(list(map(twin.sensing_sinr, snapshots, designs))).ravel()
    users.ecdf(user_db, linestyle=dashes, label=name)
    targets.ecdf(target_db, linestyle=dashes, label=name)
    served = np.mean([design.served for design in designs])
    print(f"{name:8}: {served:.1%} of users served; median target {np.median(target_db):.1f} dB")

users.set(xlabel="User SINR (dB); 8 is needed", ylabel="Share at or below")
targets.set_xlabel("Sensing SINR of each target (dB)")
targets.legend(loc="lower right")
figure.savefig("textbook_baselines.png", dpi=150)
