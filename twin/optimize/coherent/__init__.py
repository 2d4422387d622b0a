"""The paper's sensing model, whose paths add in amplitude. Start at ``model.py``.

``sensing`` and ``filters`` give the ascent its objective. ``precoder`` is the quick design that
scores a split, with its parts in ``links``, ``users``, ``power`` and ``echoes``.
"""
