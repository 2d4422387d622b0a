"""Learn when to reselect with tabular Q-learning. Needs the extra: pip install ".[gym]".

The state is the age of the modes. Raise EPISODES and the duration for a policy worth keeping.
"""

import gymnasium
import numpy as np

import twin

EPISODES, AGES, RATE, DISCOUNT, EXPLORATION = 6, 10, 0.2, 0.9, 0.2

scenario = twin.load_scenario("reselection", {"duration_s": 2.0})
env = gymnasium.make("twin.gym:Reselection-v0", scenario=scenario)
values = np.zeros((AGES, 2))  # of holding and of reselecting, by epochs since the last selection
rng = np.random.default_rng(0)


def age(observation: np.ndarray) -> int:
    return min(round(10 * observation[1] / scenario.control.epoch_s), AGES - 1)


for episode in range(EPISODES):
    state, total, is_over = age(env.reset(seed=episode)[0]), 0.0, False
    while not is_over:
        action = rng.integers(2) if rng.random() < EXPLORATION else values[state].argmax()
        observation, reward, _, is_over, _ = env.step(action)
        target = reward + DISCOUNT * values[age(observation)].max()
        values[state, action] += RATE * (target - values[state, action])
        state, total = age(observation), total + reward
    print(f"episode {episode}: return {total:.1f}")

print("reselects at these ages, in epochs:", np.flatnonzero(values.argmax(axis=1)).tolist())
