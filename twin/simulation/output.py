"""A run's trace file: begun or resumed, filled between epochs, and saved if the run stops early."""

import atexit
from os.path import realpath
from pathlib import Path
from weakref import WeakValueDictionary

from twin.control.memory import require_resumable
from twin.errors import InputError, option
from twin.scenario import Scenario
from twin.simulation.recorder import Recorder
from twin.simulation.state import State
from twin.trace import Header, TraceWriter

_OPEN: "WeakValueDictionary[Path, Output]" = WeakValueDictionary()


class Output:
    """Keeps the trace and the state to resume from in step with each other."""

    def __init__(self, path: Path, header: Header, resume: bool, force: bool) -> None:
        self._path, self._place = path, Path(realpath(path))
        if self._place in _OPEN:
            raise InputError(
                f"{path} is still open in an earlier Simulation of this program, as happens when a"
                " notebook cell is run again. Call close() on that one first. One that is opened"
                " with `with twin.Simulation(...) as simulation:` closes itself."
            )
        self._unsaved: bytes | None = None  # the state that goes with the uncommitted rows
        if resume and path.exists():
            self._writer = TraceWriter.resume(path, header)
        else:
            self._writer = TraceWriter.create(path, header, force=force)
        _OPEN[self._place] = self

    @property
    def is_complete(self) -> bool:
        return self._writer.complete

    def saved_state(self, scenario: Scenario) -> State | None:
        """What an unfinished trace goes on from; None if it has no epoch yet."""
        if not (saved := self._writer.checkpoint):
            return None
        require_resumable(scenario)
        try:
            return State.from_bytes(saved)
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(
                f"Cannot resume {self._path}: its saved state is damaged. Start again with"
                f" {option('force')}."
            ) from error

    def add_epochs(self, recorder: Recorder, state: State, is_last: bool) -> None:
        """Take the epochs that are finished, and commit them if it is time."""
        self._unsaved = None
        recorder.flush(self._writer, state.next_epoch)
        if is_last:
            self._writer.finish()
        elif self._writer.commit_due:
            self._writer.commit(state.to_bytes())

    def keep(self, state: State) -> None:
        """Let ``close`` save all epochs so far. Without this it drops those not yet committed."""
        self._unsaved = state.to_bytes()

    def close(self) -> None:
        if _OPEN.get(self._place) is not self:
            return
        del _OPEN[self._place]
        with self._writer:
            if self._unsaved is not None:
                self._writer.commit(self._unsaved)


@atexit.register
def _close_all() -> None:
    """This runs before h5py shuts down, which a finalizer does not."""
    for output in list(_OPEN.values()):
        output.close()
