"""What both sensing models share: the ascent (start at ``climb.py``) and support for kernels."""
