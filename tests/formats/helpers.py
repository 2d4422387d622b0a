import numpy as np
import pytest

from twin.errors import InputError, InputWarning

# A thousandth of a degree on WGS 84, from the radii of curvature.
EQUATOR_EAST_M = 111.3195
EQUATOR_NORTH_M = 110.5743
EAST_AT_60_M = 55.8000
NORTH_AT_60_M = 111.4123


def refused(words):
    return pytest.raises(InputError, match=words)


def warned(words):
    return pytest.warns(InputWarning, match=words)


def rows(track):
    """Each sample as [time, x, y]."""
    return np.column_stack([track.time_s, track.position_m[:, :2]]).round(6).tolist()


def position_at(track, time_s):
    return [np.interp(time_s, track.time_s, axis) for axis in track.position_m.T[:2]]


def fcd(*steps, header=""):
    """SUMO output with these contents at 0 s, 1 s and so on."""
    body = "".join(f'<timestep time="{n}.00">{step}</timestep>\n' for n, step in enumerate(steps))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{header}\n<fcd-export>\n{body}</fcd-export>'
