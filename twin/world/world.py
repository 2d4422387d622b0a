"""The world of one scenario."""

import numpy as np

from twin.errors import InputError
from twin.formats.trajectories import read_trajectories
from twin.plugins import is_plugin
from twin.scenario import Scenario
from twin.scenario.entities import Clutter, Echoing, Movers
from twin.units import Floats
from twin.world.buildings import load_buildings, load_scene, warn_of_misfits
from twin.world.channels.plugin import PluginModel
from twin.world.channels.propagation import Propagation
from twin.world.channels.ray_tracing import RayTracingModel
from twin.world.channels.stochastic import StochasticModel
from twin.world.checks import MoverChecks, refuse_too_large, refuse_unmatched
from twin.world.entities import Entity, EntityFactory
from twin.world.ground import OpenSpace
from twin.world.obstacles import Obstacles
from twin.world.population import Population
from twin.world.rays.installation import what_is_missing
from twin.world.scatterers import Echoers
from twin.world.scene import Scene
from twin.world.stations import area_of, given_sites, place_stations, shared_frame


class World:
    """Positions and channels at any time, whatever was asked before and whoever else is there.

    Attributes:
        stations: The base stations.
        area: The disc in which entities without a given position are placed.
        buildings: None if the scenario has none.
        frame: The origin that all geographic files share; None if there is no such file.
        user_ids, target_ids: All that appear during the run: first the listed ones, then those
            from the file or ``count``, then the newcomers.
        user_sinr_target_db: One for each of ``user_ids``.
        target_weights: One for each of ``target_ids``.
        inputs: For each file, by its key, two lines on what was taken from it.
        echoers: All that echoes: the targets, then any users' bodies, then any ``[clutter]``.
        radio: Turns a scene into channels.
    """

    def __init__(self, scenario: Scenario) -> None:
        if scenario.propagation.model == "ray_tracing" and (missing := what_is_missing()):
            raise InputError(f"{scenario.place('propagation.model')}: {missing}")
        self._scenario = scenario
        self._time_zero = "", ""  # the key of the latest file with timestamps, and its first one
        self.inputs: dict[str, str] = {}
        sites = given_sites(scenario)
        if scenario.base_stations.file:
            self.inputs["base_stations.file"] = sites.summary()
        self.area = area_of(scenario, sites)
        scene = load_scene(scenario, sites, self.area)
        self.buildings, self.frame = load_buildings(scenario, scene, sites.frame, self.inputs)
        obstacles = Obstacles(self.buildings) if self.buildings else None
        place = scenario.place("area")
        self._space = OpenSpace(self.area, obstacles, sites.position_m, place, scene)
        self.stations = place_stations(scenario, sites, self._space)
        warn_of_misfits(scenario, self._space, self.stations)
        self._users = self._populate(scenario.users)
        self._targets = self._populate(scenario.targets)
        self.user_ids, self.target_ids = self._users.ids, self._targets.ids
        self.user_sinr_target_db = np.array(
            scenario.users.sinr_targets_db(range(len(self.user_ids)), self.user_ids)
        )
        self.target_weights = np.array(
            [scenario.targets.weight_of(*target) for target in enumerate(self.target_ids)]
        )
        self.echoers = self._echoers()
        refuse_too_large(scenario, self.stations, self._targets)
        self.radio = self._propagation()

    @property
    def most_users(self) -> int:
        """The largest number that are present at once."""
        return self._users.most_present(self._scenario.duration_s)

    def scene(self, time_s: float) -> Scene:
        """Those present at ``time_s``."""
        return Scene(time_s, self._users.at(time_s), self._targets.at(time_s))

    def velocities_mps(self, time_s: float) -> tuple[Floats, Floats]:
        """[K, 3] and [L, 3] of the users and the targets in that scene."""
        return self._users.moving(time_s)[1], self._targets.moving(time_s)[1]

    def _echoers(self) -> Echoers:
        scenario = self._scenario
        groups: list[tuple[str, Population, Echoing]] = [("", self._targets, scenario.targets)]
        if scenario.sensing.waveform == "ofdm":
            if scenario.sensing.user_echoes:
                bodies = Clutter(kind="human", fluctuation=scenario.targets.fluctuation)
                groups.append(("users/", self._users, bodies))
            groups.append(("clutter/", self._populate(scenario.clutter), scenario.clutter))
        return Echoers(groups)

    def _propagation(self) -> Propagation:
        scenario, stations = self._scenario, self.stations
        if is_plugin(scenario.propagation.model):
            return PluginModel(scenario, stations)
        if scenario.propagation.model == "ray_tracing":
            return RayTracingModel(scenario, stations, self._space, self._users)
        return StochasticModel(scenario, stations, self._space.obstacles)

    def _populate(self, settings: Movers) -> Population:
        """Those who take part. Settings by id may also name those who would in a longer run."""
        factory = EntityFactory(self._scenario, settings, self._space)
        checks = MoverChecks(self._scenario, settings, self.stations, self.area)
        listed, tracked = factory.listed(), self._read(settings, factory)
        unlisted = [*factory.unlisted(), *factory.newcomers()]
        population = Population([*listed, *filter(checks.takes_part, tracked), *unlisted])
        checks.refuse_excess(population)
        checks.warn_of_scripts(listed, unlisted)
        if tracked:
            checks.warn_of_tracks(tracked)
        if self._space.obstacles:
            by_plugin = unlisted if is_plugin(settings.mobility) else []
            for key, given in (("listed", listed), ("file", tracked), ("mobility", by_plugin)):
                checks.warn_if_indoors(key, given, self._space)
        known_ids = [entity.id for entity in (*listed, *tracked, *unlisted)]
        refuse_unmatched(self._scenario, settings, population.ids, known_ids)
        return population

    def _read(self, settings: Movers, factory: EntityFactory) -> list[Entity]:
        """The first geographic file sets the frame of those that follow."""
        if not settings.file:
            return []
        key = f"{settings.section}.file"
        read = read_trajectories(self._scenario.input_files()[key], settings, self.frame)
        self.frame = shared_frame(
            self._scenario, settings.section, "tracks", read.frame, self.frame
        )
        self.inputs[key] = read.summary()
        self._warn_of_two_clocks(key, read.time_zero)
        return [factory.tracked(track) for track in read.items]

    def _warn_of_two_clocks(self, key: str, time_zero: str | None) -> None:
        scenario, (earlier_key, earlier) = self._scenario, self._time_zero
        is_shifted = any(
            one.shift_s for one in (scenario.users, scenario.targets, scenario.clutter)
        )
        if earlier and time_zero and time_zero != earlier and not is_shifted:
            scenario.warn(
                key,
                f"each file counts from its own first timestamp, so {time_zero} here and {earlier}"
                f" in {earlier_key} both become 0 s. If they were recorded together, give the later"
                " one a shift_s of the difference.",
            )
        if time_zero:
            self._time_zero = key, time_zero
