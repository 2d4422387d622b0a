"""Refusals and warnings about users and targets that need the whole world to be known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.errors import InputError, suggest
from twin.scenario import Scenario
from twin.scenario.entities import MAX_IDS, MAX_STATIONS_BY_KNOWLEDGE, MAX_TARGET_PATHS, Movers
from twin.units import Floats
from twin.world.entities import Entity
from twin.world.ground import Disc, OpenSpace
from twin.world.mobility import Walk
from twin.world.population import Population
from twin.world.scene import Stations

# These decide only what is warned of, and were chosen by judgement.
FAR_RANGE_M = (200.0, 1000.0)  # "far" is the area's diameter, kept within these
_COVERED_SHARE = 0.9  # of the run, below which a file's tracks are said to leave a gap
_LOOKS = 9
_MOST_LOOKS_INDOORS, _ALL_LOOKS_INDOORS = 500, 20_000  # at one entity, and at a whole section


@dataclass(frozen=True)
class MoverChecks:
    """The checks of one section: ``[users]``, ``[targets]`` or ``[clutter]``."""

    scenario: Scenario
    settings: Movers
    stations: Stations
    area: Disc

    def takes_part(self, entity: Entity) -> bool:
        return entity.arrive_s < self.scenario.duration_s and entity.leave_s > 0

    def warn_of_tracks(self, tracked: Sequence[Entity]) -> None:
        """Tracks outside the run's time, or far from every station."""
        duration_s, section = self.scenario.duration_s, self.settings.section
        inside = [entity for entity in tracked if self.takes_part(entity)]
        first_s = min(entity.arrive_s for entity in tracked)
        last_s = max(entity.leave_s for entity in tracked)
        times = f"The file covers {first_s:.10g} to {round(last_s, 6):.10g} s."
        fix = f"Change duration_s or {section}.shift_s"
        if len(inside) < len(tracked):
            self._warn(
                "file",
                f"{len(tracked) - len(inside)} of {len(tracked)} tracks lie outside the run's 0 to"
                f" {duration_s:g} s and are left out. {times} {fix} to include them.",
            )
        elif min(last_s, duration_s) - max(first_s, 0) < _COVERED_SHARE * duration_s:
            self._warn("file", f"no track is present for part of the run. {times} {fix}.")
        fix = (
            f"Move them with {section}.recentre, {section}.shift_m or {section}.ground_elevation_m."
        )
        self._warn_if_far("file", inside, fix)

    def warn_of_scripts(self, listed: Sequence[Entity], unlisted: Sequence[Entity]) -> None:
        """Listed ones who come too late, and any who are sent far from every station."""
        if late := [entity.id for entity in listed if not self.takes_part(entity)]:
            self._warn(
                "listed",
                f"{some(late)} will not arrive before the run ends at"
                f" {self.scenario.duration_s:g} s. Lower arrive_s or raise duration_s.",
            )
        inside = [entity for entity in listed if self.takes_part(entity)]
        self._warn_if_far("listed", inside, "Check the positions and velocities.")
        if self.settings.mobility == "linear":
            fix = "'linear' never turns back; 'random_waypoint' stays in the area."
            self._warn_if_far("mobility", unlisted, fix)
        elif unlisted:
            centre_m = np.array([[self.area.east_m, self.area.north_m, 0.0]])
            gap_m = self.stations.distance_m(centre_m).min() - self.area.radius_m
            if gap_m > self._far_m:
                message = f"the area lies {gap_m:,.0f} m from the nearest station."
                self.scenario.warn("area.centre_m", message)

    def warn_if_indoors(self, key: str, entities: Sequence[Entity], space: OpenSpace) -> None:
        """Given positions and ways are kept as they are, even through walls."""
        entities = list(filter(self.takes_part, entities))
        looks = np.clip(_ALL_LOOKS_INDOORS // max(len(entities), 1), _LOOKS, _MOST_LOOKS_INDOORS)
        indoors_s = {}
        for entity in entities:
            time_s, position_m = self._sampled(entity, looks)
            if (inside := space.shuts_in(position_m)).any():
                indoors_s[entity.id] = time_s[inside.argmax()]
        if indoors_s:
            where = "under a roof or under the ground" if space.scene else "inside a building"
            self._warn(
                key,
                f"{len(indoors_s)} of {len(entities)} {self.settings.noun}s"
                f" ({some(list(indoors_s))}) are {where} at times, first at about"
                f" {min(indoors_s.values()):.3g} s. {'Little' if space.scene else 'Nothing'} is in"
                " sight from there. Check their positions and heights.",
            )

    def refuse_excess(self, population: Population) -> None:
        """Repeated ids, and more entities than the limits allow."""
        noun, section, settings = self.settings.noun, self.settings.section, self.settings
        place = self.scenario.place(f"{section}.file" if settings.file else section)
        fix = f"Keep fewer with {section}.select or {section}.crop, or shorten duration_s."
        if not settings.file:
            fix = "Lower count, arrival_rate_hz or mean_stay_s."
        if len(population.ids) > MAX_IDS:
            raise InputError(
                f"{place}: {len(population.ids):,} {noun}s appear, past the limit of {MAX_IDS:,}"
                f" in a run. {fix}"
            )
        if (most := population.most_present(self.scenario.duration_s)) > settings.most_present:
            raise InputError(
                f"{place}: {most} {noun}s are present at once, past the limit of"
                f" {settings.most_present}. {fix}"
            )
        if twice := [name for name, times in Counter(population.ids).items() if times > 1]:
            raise InputError(
                f"{self.scenario.place(f'{section}.listed')}: the id '{twice[0]}' is taken twice."
                " Give the listed one another."
            )

    @property
    def _far_m(self) -> float:
        return float(np.clip(2 * self.area.radius_m, *FAR_RANGE_M))

    def _warn_if_far(self, key: str, entities: Sequence[Entity], fix: str) -> None:
        distance_m = {entity.id: self._usual_distance_m(entity) for entity in entities}
        if far := [name for name, usual_m in distance_m.items() if usual_m > self._far_m]:
            east_m, north_m, _ = self.stations.position_m.mean(axis=0)
            self._warn(
                key,
                f"{len(far)} of {len(entities)} {self.settings.noun}s ({some(far)}) spend most of"
                f" their time far from every station, up to {max(distance_m.values()):,.0f} m"
                f" (heights included); the stations are around ({east_m:z.0f}, {north_m:z.0f}) m."
                f" {fix}",
            )

    def _usual_distance_m(self, entity: Entity) -> float:
        """The median over its time in the run of the distance to the nearest station."""
        _, position_m = self._sampled(entity, _LOOKS)
        return float(np.median(self.stations.distance_m(position_m).min(axis=0)))

    def _sampled(self, entity: Entity, looks: int) -> tuple[Floats, Floats]:
        """Evenly spaced times in the run, and its positions then."""
        span_s = max(entity.arrive_s, 0), min(entity.leave_s, self.scenario.duration_s)
        time_s, trajectory = np.linspace(*span_s, looks), entity.build_trajectory()
        if isinstance(trajectory, Walk):  # it keeps to the area and outdoors, and is slow to play
            time_s = time_s[:1]
        ages_s = (time_s - entity.arrive_s).tolist()
        return time_s, np.array([trajectory(age_s) for age_s in ages_s])

    def _warn(self, key: str, message: str) -> None:
        self.scenario.warn(f"{self.settings.section}.{key}", message)


def refuse_too_large(scenario: Scenario, stations: Stations, targets: Population) -> None:
    """The echoes between every two stations are what takes the memory."""
    count, knowledge = len(stations.ids), scenario.sensing.knowledge
    if count > (most := MAX_STATIONS_BY_KNOWLEDGE[knowledge]):
        raise InputError(
            f"{scenario.place('sensing.knowledge')}: '{knowledge}' is limited to {most:,} stations,"
            f" and there are {count:,}. Lower base_stations.count."
        )
    if (present := targets.most_present(scenario.duration_s)) * count**2 > MAX_TARGET_PATHS:
        raise InputError(
            f"{scenario.place('targets.count')}: {present} targets are present at once, and among"
            f" {count:,} stations the limit is {MAX_TARGET_PATHS // count**2}. Use fewer of either."
        )


def refuse_unmatched(
    scenario: Scenario, settings: Movers, ids: Sequence[str], known_ids: Sequence[str]
) -> None:
    """Settings per user or target must fit them: ``ids`` take part, ``known_ids`` could."""
    noun = settings.noun
    for key in ("sinr_target_db", "weights", "kind", "rcs_dbsm"):
        setting, place = getattr(settings, key, None), scenario.place(f"{settings.section}.{key}")
        if isinstance(setting, tuple) and len(setting) != len(ids):
            raise InputError(
                f"{place}: has {len(setting)} entries, but {len(ids)} {noun}s appear in the run."
                " Give one for each, one for all, or a table by id."
            )
        for name in setting if isinstance(setting, dict) else ():
            if name not in known_ids:
                hint = suggest(name, known_ids) if known_ids else f"There are no {noun}s."
                raise InputError(f"{place}: there is no {noun} '{name}'. {hint[:300]}")


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (", ..." if len(names) > 3 else "")
