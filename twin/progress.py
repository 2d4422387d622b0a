"""A progress bar whose rate, and so its promise, leaves out the time spent compiling."""

import sys

from tqdm import tqdm


class ProgressBar(tqdm):
    def __init__(self, total: int, done: int, unit: str, name: str | None = None) -> None:
        redraw_s = 0.1 if sys.stderr.isatty() else 5.0
        super().__init__(
            desc=name, total=total, initial=done, unit=unit, mininterval=redraw_s, smoothing=0
        )
        self._compiling_s = 0.0

    def say(self, note: str) -> None:
        """Show ``note`` at once, until the next advance."""
        if self.postfix != note:
            self.set_postfix_str(note)

    def advance(self, steps: int, compiling_s: float, note: str = "") -> None:
        """``compiling_s`` is how much of the time since the bar began went into compiling."""
        if compiling_s > self._compiling_s:
            self.start_t += compiling_s - self._compiling_s
            self._compiling_s = compiling_s
        self.set_postfix_str(note, refresh=False)
        self.update(steps)
