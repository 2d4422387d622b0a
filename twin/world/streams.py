"""Random streams keyed by purpose and entity, so that no draw depends on any other."""

from hashlib import blake2b

import numpy as np


def stream(seed: int, *keys: str | int) -> np.random.Generator:
    """The generator of one purpose and entity, as in ``stream(seed, "fading", station_id)``."""
    name = repr([key if isinstance(key, str) else int(key) for key in (seed, *keys)])
    digest = blake2b(name.encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest, "little"))
