"""Detections in, tracks out. ``kalman`` is the built-in tracker, and ``scoring`` judges any."""

from twin.tracking.types import Detection, Look, Track, Tracker

__all__ = ["Detection", "Look", "Track", "Tracker"]
