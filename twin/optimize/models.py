"""Which sensing model describes a snapshot."""

from functools import lru_cache

from numba.core import event

from twin.optimize.coherent.model import CoherentModel
from twin.optimize.noncoherent.model import NoncoherentModel
from twin.optimize.objective import Objective
from twin.optimize.second_core import SecondCore
from twin.optimize.sensing_model import SensingModel
from twin.radio import Snapshot

event.register("numba:compile", SecondCore())


def new_model(snapshot: Snapshot, objective: Objective) -> SensingModel:
    return (CoherentModel if snapshot.coherent else NoncoherentModel)(snapshot, objective)


model_for = lru_cache(maxsize=1)(new_model)  # a selection scores and solves many splits of one
