"""The calls to Sionna RT. Import this only once ``installation`` finds nothing missing."""

import mitsuba as mi
import numpy as np
from sionna import rt
from sionna.rt import load_scene

from twin.scenario.radio import PropagationSettings
from twin.units import Floats
from twin.world.rays import paths
from twin.world.rays.paths import BATCH

_OPAQUE_M = 1.0  # concrete this thick reflects as if it had no far side
_STATIONS_IN_A_CALL = 16
_CANDIDATES_IN_A_CALL = 4_000_000  # each takes some 200 bytes


class Tracer:
    """One scene, with isotropic and vertically polarised antennas at both ends of every link.

    Sionna computes in single precision, so the scene lies around ``origin_m`` [3].
    """

    def __init__(self, scene: rt.Scene, origin_m: Floats, carrier_hz: float) -> None:
        scene.frequency = carrier_hz
        antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        scene.tx_array = scene.rx_array = antenna
        self._scene, self._origin_m = scene, origin_m
        self._solver = rt.PathSolver(deterministic=True)

    def trace(
        self, stations_m: Floats, anchors_m: Floats, settings: PropagationSettings
    ) -> np.ndarray:
        """The ``PATH`` records from the stations [J, 3] to the anchors [n, 3], by anchor."""
        # Sionna compiles its kernels anew for each number of receivers, so that is always the same.
        padded_m = np.pad(anchors_m, [(0, BATCH - len(anchors_m)), (0, 0)], "edge")
        padded_m[:, 2] = np.maximum(padded_m[:, 2], paths.LOWEST_M)
        # It drops without a word the paths that it has no room for, so it gets room for all.
        room = (settings.rays * settings.max_bounces + 1) * BATCH
        step = int(np.clip(_CANDIDATES_IN_A_CALL // room, 1, _STATIONS_IN_A_CALL))
        found = []
        for first in range(0, len(stations_m), step):
            found.append(self._call(stations_m[first : first + step], padded_m, settings, room))
            found[-1]["station"] += first
        together = np.concatenate(found)
        together = together[together["anchor"] < len(anchors_m)]
        return together[np.lexsort((together["station"], together["anchor"]))]

    def triangles(self) -> Floats:
        """[n, 3 corners, 3] the whole scene."""
        triangles_m = [np.zeros((0, 3, 3))]
        for mesh in self._scene.mi_scene.shapes():
            vertices_m = mesh.vertex_positions_buffer().numpy().reshape(-1, 3)
            triangles_m.append(vertices_m[mesh.faces_buffer().numpy().reshape(-1, 3)])
        return np.concatenate(triangles_m) + self._origin_m

    def _call(
        self, stations_m: Floats, anchors_m: Floats, settings: PropagationSettings, room: int
    ) -> np.ndarray:
        scene = self._scene
        for name in [*scene.transmitters, *scene.receivers]:
            scene.remove(name)
        for device, positions_m in ((rt.Transmitter, stations_m), (rt.Receiver, anchors_m)):
            for number, position_m in enumerate((positions_m - self._origin_m).tolist()):
                scene.add(device(f"twin {device.__name__} {number}", position=position_m))
        result = self._solver(
            scene,
            max_depth=settings.max_bounces,
            max_num_paths_per_src=room,
            samples_per_src=settings.rays,
            refraction=False,  # buildings are hollow, so it would let signals through whole blocks
            diffraction=settings.diffraction,
        )
        return self._records(result, stations_m, anchors_m)

    def _records(self, result: rt.Paths, stations_m: Floats, anchors_m: Floats) -> np.ndarray:
        records = [np.zeros(0, paths.PATH)]
        valid = result.valid.numpy()
        if not valid.any():
            return records[0]
        anchor, station, _ = np.nonzero(valid)
        real, imaginary = (part.numpy()[:, 0, :, 0][valid] for part in result.a)
        kinds = result.interactions.numpy()[:, valid].T
        vertices_m = result.vertices.numpy()[:, valid].transpose(1, 0, 2) + self._origin_m
        depth = np.sum(kinds != rt.InteractionType.NONE, axis=1)
        for count in np.unique(depth):
            some = np.flatnonzero(depth == count)
            ends_m = stations_m[station[some], None], anchors_m[anchor[some], None]
            corners_m = np.hstack([ends_m[0], vertices_m[some, :count], ends_m[1]])
            kept = paths.distinct(anchor[some] * len(stations_m) + station[some], corners_m)
            some, corners_m = some[kept], corners_m[kept]
            is_edge = kinds[some, :count] == rt.InteractionType.DIFFRACTION
            records.append(
                paths.from_corners(corners_m, real[some] + 1j * imaginary[some], is_edge)
            )
            records[-1]["anchor"], records[-1]["station"] = anchor[some], station[some]
        return np.concatenate(records)


def concrete_scene(triangles_m: Floats) -> rt.Scene:
    """The triangles [n, 3 corners, 3], all of ITU concrete."""
    corners_m = triangles_m.reshape(-1, 3)
    # Diffraction finds an edge where two triangles share vertices.
    vertices_m, faces = np.unique(corners_m.astype(np.float32), axis=0, return_inverse=True)
    mesh = mi.Mesh("city", len(vertices_m), len(faces) // 3)
    parameters = mi.traverse(mesh)
    parameters["vertex_positions"] = vertices_m.ravel()
    parameters["faces"] = faces.astype(np.uint32).ravel()
    parameters.update()
    material = rt.ITURadioMaterial("concrete", "concrete", thickness=_OPAQUE_M)
    scene = load_scene()
    scene.edit(add=rt.SceneObject(mi_mesh=mesh, name="city", radio_material=material))
    return scene
