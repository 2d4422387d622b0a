"""The CPU: reports in, a belief, then modes and beams out. It knows neither the world nor SimPy.

``belief.py`` has what it is told and what it makes of that, and ``controller.py`` what it decides.
"""
