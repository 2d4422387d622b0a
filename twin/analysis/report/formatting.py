from twin.analysis.formatting import percent, seconds

__all__ = ["percent", "seconds"]
