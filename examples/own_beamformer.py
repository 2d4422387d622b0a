"""How far is a beamformer of my own from the twin's solver?

Mine gives each user just their SINR threshold by zero forcing. The rest of the power lights the
nearest target, in a beam that no user hears. Both get the same drops and the same modes.
"""

import matplotlib.pyplot as plt
import numpy as np

import twin


def null_and_light(snapshot: twin.Snapshot, is_transmitter: np.ndarray) -> twin.Design:
    stations, users, antennas = snapshot.user_channel.shape
    channel = np.hstack(snapshot.user_channel[is_transmitter].conj())  # [user, antenna]
    steering = np.hstack(snapshot.steering[is_transmitter])  # [target, antenna]
    inverse = np.linalg.pinv(channel)
    to_users = inverse * np.sqrt(snapshot.sinr_target * snapshot.user_noise_w)
    to_users *= min(1, np.sqrt(snapshot.power_budget_w) / np.linalg.norm(to_users))
    spare_w = max(snapshot.power_budget_w - np.linalg.norm(to_users) ** 2, 0)
    aim = max(steering, key=np.linalg.norm).conj()
    aim -= inverse @ channel @ aim
    columns = np.column_stack([to_users, np.sqrt(spare_w) * aim / np.linalg.norm(aim)])
    beams = np.zeros((stations, antennas, users + 1), complex)
    beams[is_transmitter] = columns.reshape(-1, antennas, users + 1)
    filters = twin.best_filters(snapshot, is_transmitter, beams)
    return twin.Design(is_transmitter, beams, filters, served=np.ones(users, bool))


loss_db, served = [], []
for seed in range(101, 301):
    snapshot = twin.snapshot("paper", seed=seed)
    designs = [
        twin.solve(snapshot, solver=s, selection="alternate") for s in (null_and_light, "fast")
    ]
    mine, twins = (twin.sensing_sinr(snapshot, design).sum() for design in designs)
    loss_db.append(10 * np.log10(twins / mine))
    served.append([design.served.mean() for design in designs])
print(f"Median loss {np.median(loss_db):.1f} dB; users served: {np.mean(served, axis=0)}")

figure, axes = plt.subplots(figsize=(5, 3.2), layout="constrained")
axes.hist(loss_db, bins=25)
axes.set(xlabel="Sum of sensing SINR lost to the twin's solver (dB)", ylabel="Drops")
figure.savefig("own_beamformer.png", dpi=150)
