"""Which beamformer and which score of modes serve a snapshot."""

from twin.optimize.fast.rank_one import RankOneScorer
from twin.optimize.fast.solver import FastSolver
from twin.optimize.noncoherent.score import NoncoherentScorer
from twin.optimize.noncoherent.solver import NoncoherentSolver
from twin.optimize.objective import Objective
from twin.optimize.problem import Scorer, Solver
from twin.radio import Snapshot

SOLVERS = ("fast", "reference")


def solver_for(snapshot: Snapshot, name: object) -> Solver:
    """Modes for a plug-in beamformer are selected with the fast solver."""
    if name == "reference":  # imported here, since cvxpy is slow to import
        from twin.optimize.noncoherent.reference import NoncoherentReference
        from twin.optimize.reference import ReferenceSolver

        return ReferenceSolver() if snapshot.coherent else NoncoherentReference()
    return FastSolver() if snapshot.coherent else NoncoherentSolver()


def scorer_for(snapshot: Snapshot, objective: Objective) -> Scorer:
    return (RankOneScorer if snapshot.coherent else NoncoherentScorer)(snapshot, objective)
