"""Users' files in, plain arrays and graphs out.

The entry points are ``sites.read_sites``, ``tracks.read_tracks`` and ``topology.read_topology``.
Each recognises the format, has that format's module parse the file, and places the result in the
local frame. Nothing is imported here, so that reading a scenario does not load every reader.
"""
