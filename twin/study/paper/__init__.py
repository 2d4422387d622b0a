"""The three figures of arXiv 2305.10800 redrawn, and its claims measured."""

from twin.study.paper.study import study_paper

__all__ = ["study_paper"]
