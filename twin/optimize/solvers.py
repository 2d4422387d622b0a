"""Which beamformer and which score of modes serve a snapshot."""

from twin.optimize.fast.rank_one import RankOneScorer
from twin.optimize.fast.solver import FastSolver
from twin.optimize.objective import Objective
from twin.optimize.problem import Solver
from twin.radio import Snapshot

SOLVERS = ("fast", "reference")


def solver_for(snapshot: Snapshot, name: object) -> Solver:
    """Modes for a plug-in beamformer are selected with the fast solver."""
    if name == "reference":
        from twin.optimize.reference import ReferenceSolver  # cvxpy is slow to import

        return ReferenceSolver()
    return FastSolver()


def scorer_for(snapshot: Snapshot, objective: Objective) -> RankOneScorer:
    return RankOneScorer(snapshot, objective)
