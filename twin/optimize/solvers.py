"""Which beamformer and which score of modes serve a snapshot."""

from twin.optimize.fast.rank_one import RankOneScorer
from twin.optimize.objective import Objective
from twin.radio import Snapshot


def scorer_for(snapshot: Snapshot, objective: Objective) -> RankOneScorer:
    return RankOneScorer(snapshot, objective)
