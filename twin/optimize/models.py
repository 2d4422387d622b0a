"""Which sensing model describes a snapshot."""

from functools import lru_cache

from twin.optimize.coherent.model import CoherentModel
from twin.optimize.noncoherent.model import NoncoherentModel
from twin.optimize.objective import Objective
from twin.optimize.sensing_model import SensingModel
from twin.radio import Snapshot


@lru_cache(maxsize=1)  # a selection scores and solves many splits of one snapshot
def model_for(snapshot: Snapshot, objective: Objective) -> SensingModel:
    return (CoherentModel if snapshot.coherent else NoncoherentModel)(snapshot, objective)
