"""The HDF5 file that a run leaves: its layout, its writer and its reader."""

from twin.trace.header import Header
from twin.trace.reader import Trace, open_trace
from twin.trace.writer import TraceWriter

__all__ = ["Header", "Trace", "TraceWriter", "open_trace"]
