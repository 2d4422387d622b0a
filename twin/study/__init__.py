"""Many runs, and what can be concluded from them.

``grid`` makes the points, ``batch`` computes those that a ``folder`` lacks on an executor
(``local`` or ``cluster``), and ``sweep``, ``reselection`` and ``paper`` draw the conclusions.
``dataframes`` offers the sweep to Python.
"""
