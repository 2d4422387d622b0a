"""Many runs, and what can be concluded from them.

``sweep``, ``reselection`` and ``paper`` each plan a ``Study`` over the points of a ``grid``.
``batch`` makes the runs that its ``folder`` lacks, on a ``local`` or ``cluster`` executor.
``dataframes`` offers the sweep to Python.
"""
