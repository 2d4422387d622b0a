"""Sensing whose paths add in power. Start at ``model.py``.

``sensing`` gives the ascent its objective. ``precoder`` is the quick design that scores a split,
with its parts in ``links``, ``users`` and ``power``.
"""
