"""How often should modes be reselected?"""

from twin.study.reselection.study import study_reselection

__all__ = ["study_reselection"]
