"""The three figures of arXiv 2305.10800 redrawn, and its claims measured."""
