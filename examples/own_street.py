"""Where in my own street could a low drone be detected?

The script writes two small files, of lamp posts and of buildings, in metres. Put your own in their
place: longitudes and latitudes, GeoJSON and OpenStreetMap extracts work too.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

import twin

LAMPS = "id,x_m,y_m,height_m,bearing_deg\n" + "\n".join(
    f"L{n},{25 * n - 88},{10 * (-1) ** n},8,{180 * (1 - n % 2)}" for n in range(8)
)
BUILDINGS = """height_m,wkt
25,"POLYGON ((-100 14, -15 14, -15 50, -100 50, -100 14))"
25,"POLYGON ((10 14, 100 14, 100 50, 10 50, 10 14))"
22,"POLYGON ((-100 -14, 20 -14, 20 -50, -100 -50, -100 -14))"
5,"POLYGON ((35 -14, 100 -14, 100 -50, 35 -50, 35 -14))"
"""
drone = {"id": "drone", "waypoints_m": [[-60, 0, 15], [60, 0, 15]], "speed_mps": 10}
figure, axes = plt.subplots(figsize=(6, 4.2), layout="constrained")

with TemporaryDirectory() as folder:
    Path(folder, "lamps.csv").write_text(LAMPS)
    Path(folder, "buildings.csv").write_text(BUILDINGS)
    settings = {
        "duration_s": 1.0,
        "base_stations.file": f"{folder}/lamps.csv",
        "buildings.file": f"{folder}/buildings.csv",
        "users": {"count": None, "listed": [{"position_m": [x, 0, 1.5]} for x in (-50, 0, 50)]},
        "targets.listed": [drone],
        "sensing.watched_height_m": [10, 20],
    }
    path = twin.run(twin.load_scenario("city", settings), f"{folder}/street.h5")  # city's radio
    twin.plots.sensing_coverage(path, axes, height_m=15)

figure.savefig("own_street.png", dpi=150)
