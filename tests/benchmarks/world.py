"""What the world costs: in a held epoch, among 500 buildings, and with ray tracing.

python -m tests.benchmarks.world [epoch] [blockage] [rays] [anchors] [--seconds S]
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
from shapely import Point, affinity, box

import twin
from tests.world.helpers import houses
from twin.units import to_db
from twin.world import World
from twin.world.rays.cache import FOLDER_VARIABLE

CITY = Path(__file__).parents[2] / "scenarios" / "data" / "city_buildings.geojson"
IN_CITY = {"buildings.file": str(CITY), "buildings.crs": "metric", "targets.height_m": [25, 45]}
RAYS = IN_CITY | {"propagation.model": "ray_tracing"}


def district(folder):
    """500 houses of 12 corners each, 24 m apart."""
    rng = np.random.default_rng(0)
    outline = box(-8, -5, 8, 5) | box(-4, -8, 4, 8)
    centres = [Point(24 * (n % 25 - 12), 24 * (n // 25 - 9.5)) for n in range(500)]
    turned = (affinity.rotate(outline, rng.uniform(0, 90)) for _ in centres)
    outlines = (
        affinity.translate(one, at.x, at.y) for one, at in zip(turned, centres, strict=True)
    )
    return houses(folder, *((one, rng.uniform(8, 30)) for one in outlines))


def costs_ms(variants, seconds):
    """Of each variant's epoch and of its world alone, measured in turns."""
    scenarios = [twin.load_scenario("default", one | {"duration_s": seconds}) for one in variants]
    runs = [(twin.Simulation(scenario), World(scenario), [], []) for scenario in scenarios]
    for epoch in range(round(seconds / 0.1)):
        for simulation, world, epochs_s, worlds_s in runs:
            began_s = process_time()
            simulation.step()
            stepped_s = process_time()
            world.radio.snapshot(world.scene(epoch / 10))
            worlds_s.append(process_time() - stepped_s)
            epochs_s.append(stepped_s - began_s)
    return [[1e3 * median(times_s) for times_s in run[2:]] for run in runs]


def epoch(folder, seconds):
    ((epoch_ms, world_ms),) = costs_ms([{"control.reselection.policy": "never"}], seconds)
    print(f"held epoch: {epoch_ms:.2f} ms; world: {world_ms:.2f} ms, or {world_ms / epoch_ms:.0%}")


def blockage(folder, seconds):
    umi = {"propagation.model": "umi"}
    default, bare, built = costs_ms([{}, umi, umi | {"buildings": district(folder)}], seconds)
    added_ms = built[1] - bare[1]
    print(
        f"epoch: {default[0]:.1f} ms by default, {bare[0]:.1f} with umi, {built[0]:.1f} among 500"
    )
    print(f"buildings add {added_ms:.2f} ms, {added_ms / default[0]:.1%} of a default epoch")


def rays(folder, seconds):
    def cpu_s(overrides):
        scenario = f"twin.load_scenario('default', {overrides | {'duration_s': seconds}!r})"
        program = f"import twin; twin.run({scenario}, {str(folder / 'run.h5')!r}, force=True)"
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])

    umi = IN_CITY | {"propagation.model": "umi", "propagation.target_path": "free_space"}
    cpu_s(umi | {"control.epoch_s": seconds / 2})  # compiles the solver
    first_s, second_s, umi_s = cpu_s(RAYS), cpu_s(RAYS), cpu_s(umi)
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    cache_mb = sum(path.stat().st_size for path in folder.rglob("*.npz")) / 1e6
    print(
        f"first run: {first_s / seconds:.1f} s of CPU a simulated second, {peak_mb:.0f} MB at most"
    )
    print(f"second run: {second_s:.1f} s, {second_s / umi_s:.2f} times umi's {umi_s:.1f} s")
    print(f"cache: {cache_mb / seconds:.2f} MB a simulated second")


def anchors(folder, seconds):
    """At 0 s every walker is as far from an anchor as they ever get."""
    moving = World(twin.load_scenario("default", RAYS))
    standing = World(twin.load_scenario("default", RAYS | {"users.speed_mps": 0}))
    scene = moving.scene(0.0)
    carried, direct = (world.radio.snapshot(scene).user_channel for world in (moving, standing))
    is_traced = (carried != direct).any(axis=2)  # the others are the same leakage in both
    nmse_db = to_db(np.sum(abs(carried - direct) ** 2, 2) / np.sum(abs(direct) ** 2, 2))[is_traced]
    middle_db, high_db = np.percentile(nmse_db, [50, 90])
    print(f"NMSE between anchors: median {middle_db:.0f} dB, 90th percentile {high_db:.0f} dB")
    print(f"links with a path: {is_traced.sum()} of {is_traced.size}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (epoch, blockage, rays, anchors)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default: all")
    parser.add_argument("--seconds", type=float, default=10.0, help="simulated in each run")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ[FOLDER_VARIABLE] = scratch
        for name in arguments.parts or parts:
            parts[name](Path(scratch), arguments.seconds)
