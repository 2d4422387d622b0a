"""Users' files in, plain arrays and graphs out.

Start at ``sites``, ``trajectories``, ``buildings`` or ``topology``. Each recognises the format, has
a module of ``tables``, ``maps``, ``movements`` or ``graphs`` parse the file, and places the result
in the local frame. Nothing is imported here, so that reading a scenario does not load every reader.
"""
