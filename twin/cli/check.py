"""``twin check``: build everything that a run would read, without solving anything."""

from argparse import ArgumentParser, Namespace

from twin.cli.inputs import print_inputs
from twin.cli.options import add_scenario_arguments, scenario_from
from twin.fronthaul import Network
from twin.radar.detector import Detector
from twin.radar.watched import resolution_m
from twin.radar.waveform import Waveform
from twin.scenario import Scenario
from twin.scenario.base import callable_name
from twin.simulation.cost import describe_cost
from twin.simulation.preparation import prepare
from twin.world import World

# Channels are tried at these instants, to show range warnings and the faults of plug-ins.
_TRIALS = 5
_TRIED_UNTIL_S = 600.0


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser)


def execute(arguments: Namespace) -> None:
    scenario = scenario_from(arguments)
    world, network = prepare(scenario)
    is_traced = scenario.propagation.model == "ray_tracing"  # each trial would take seconds
    until_s = min(scenario.duration_s, _TRIED_UNTIL_S)
    for trial in range(0 if is_traced else _TRIALS):
        world.radio.snapshot(world.scene(until_s * trial / _TRIALS))

    print(f"{arguments.scenario} is valid.")
    for topic, text in _overview(scenario, world, network).items():
        print(f"  {topic:11}{text}")
    print_inputs(world.inputs | network.inputs)


def _overview(scenario: Scenario, world: World, network: Network) -> dict[str, str]:
    control, area, start = scenario.control, world.area, world.scene(0.0)
    ids = world.stations.ids
    names = ", ".join(ids if len(ids) <= 16 else [*ids[:15], "...", ids[-1]])
    place = f"radius {area.radius_m:.0f} m around ({area.east_m:z.0f}, {area.north_m:z.0f}) m"
    if frame := world.frame:
        place += f"; the origin is at lat {frame.latitude_deg:.6f}, lon {frame.longitude_deg:.6f}"
    buildings = "none"
    if world.buildings and len(heights_m := world.buildings.height_m):
        buildings = f"{len(heights_m)}, up to {heights_m.max():.0f} m high"
    return {
        "time": f"{scenario.duration_s:g} s in epochs of {control.epoch_s:g} s",
        "stations": f"{len(ids)} of {scenario.base_stations.antennas} antennas: {names}",
        "area": place,
        "buildings": buildings,
        "users": f"{len(world.user_ids)} in all, {len(start.users.ids)} at the start",
        "targets": f"{len(world.target_ids)} in all, {len(start.targets.ids)} at the start",
        "channels": callable_name(scenario.propagation.model),
        "fronthaul": "ideal" if scenario.fronthaul.is_ideal else f"{network.links} links",
        "control": f"{callable_name(control.selection)} selection,"
        f" {callable_name(control.solver)} solver, {control.objective} objective",
        "knowledge": scenario.sensing.knowledge,
        **_waveform(scenario, world),
        "cost": describe_cost(scenario, world, network),
    }


def _waveform(scenario: Scenario, world: World) -> dict[str, str]:
    """What follows from it, and what else it hears."""
    if (waveform := Waveform.of(scenario)) is None:
        return {}
    in_all = len(world.echoers.ids) - len(world.target_ids)
    at_start = len(world.echoers.at(0.0).ids) - len(world.scene(0.0).targets.ids)
    bodies = ", the users' bodies included" * bool(scenario.sensing.user_echoes and world.user_ids)
    return {
        "waveform": f"{Detector.of(scenario).integration_gain_db:.1f} dB of gain from"
        f" {waveform.subcarriers:,} subcarriers and {waveform.symbols:,} symbols in"
        f" {waveform.interval_s:g} s",
        "resolves": f"{resolution_m(scenario):.3g} m and {waveform.resolution_mps:.3g} m/s;"
        f" Doppler aliases from {waveform.unambiguous_mps:.3g} m/s",
        "clutter": f"{in_all} in all, {at_start} at the start{bodies}",
    }
