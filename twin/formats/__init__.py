"""Users' files in, plain arrays and graphs out.

The entry points are ``read_sites``, ``read_tracks``, ``read_buildings`` and ``read_topology``, each
in the module of that name. Each recognises the format, has a module of ``tables``, ``maps``,
``movements`` or ``graphs`` parse the file, and places the result in the local frame.
Nothing is imported here, so that reading a scenario does not load every reader.
"""
