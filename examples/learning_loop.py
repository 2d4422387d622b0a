"""Can Q-learning find out when to reselect?

The state is the age of the modes. What is learnt is compared with fixed rules, on seeds that it
has not seen. Raise EPISODES for a policy worth keeping. Needs the extra: pip install ".[gym]".
"""

import gymnasium
import matplotlib.pyplot as plt
import numpy as np

import twin

EPISODES, AGES, RATE, DISCOUNT, EXPLORATION = 20, np.arange(9), 0.1, 0.8, 0.2

scenario = twin.load_scenario("reselection", {"duration_s": 6.0, "control.epoch_s": 0.25})
env = gymnasium.make("twin.gym:Reselection-v0", scenario=scenario)
rng = np.random.default_rng(0)
values = np.zeros((len(AGES), 2))  # of keeping and of reselecting, by the age in epochs


def play(seed: int, reselects_at: np.ndarray, exploration: float = 0) -> list[tuple]:
    env.reset(seed=seed)
    age, steps, is_over = 0, [], False
    while not is_over:
        action = rng.integers(2) if rng.random() < exploration else int(reselects_at[age])
        observation, reward, _, is_over, _ = env.step(action)
        later = min(round(10 * observation[1] / scenario.control.epoch_s), AGES[-1])
        steps.append((age, action, reward, age := later))
    return steps


for seed in range(EPISODES):  # worlds differ far more than actions, so learn the gain over "never"
    tried, never = play(seed, values.argmax(axis=1), EXPLORATION), play(seed, AGES < 0)
    for (age, action, reward, later), (_, _, baseline, _) in zip(tried, never, strict=True):
        worth = reward - baseline + DISCOUNT * values[later].max()
        values[age, action] += RATE * (worth - values[age, action])
print("Reselects at these ages, in epochs:", np.flatnonzero(values.argmax(axis=1)).tolist())

rules = {"never": AGES < 0, "each second": AGES >= 4, "learnt": values.argmax(axis=1)}
rewards = np.array([[np.mean(play(s, r), 0)[2] for r in rules.values()] for s in range(101, 107)])
print(dict(zip(rules, rewards.mean(axis=0).round(2).tolist(), strict=True)))
figure, axes = plt.subplots(figsize=(5, 3.2), layout="constrained")
axes.plot(list(rules), (rewards - rewards[:, :1]).T, "o-", color="C0", alpha=0.5)
axes.set(xlabel="Rule for reselecting; a line for each seed", ylabel="Mean reward, less never's")
figure.savefig("learning_loop.png", dpi=150)
