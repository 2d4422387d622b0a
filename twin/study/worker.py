"""A Python process that makes one call at a time for its parent.

``multiprocessing`` would import the user's script anew in it, which takes a ``__main__`` guard, and
would not start it from a Dask worker. So this is a plain subprocess that reads pickled calls from
its standard input.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from twin.study.jobs import Outcome

# Ctrl-C is left to the parent.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN);"
    " from twin.study.worker import serve; serve()"
)
# Libraries read these as they load. Later limits stop idle threads from working, not from starting.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """The process as its parent sees it. It has one BLAS thread, and ends when its parent does."""

    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """If the process ends in the middle of the call, the outcome says so."""
        request = pickle.dumps((function, arguments))
        try:
            _send(request, self._process.stdin)
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.kill()  # one that is dying keeps its own status
            status = self._process.wait()
        cause = f"was killed by signal {-status}" if status < 0 else f"quit (status {status})"
        return Outcome(error=f"Its worker {cause}.")

    def kill(self) -> None:
        """A call that is under way fails. A trace is safe at any instant."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:  # a broken pipe cannot be flushed
            pass


def serve() -> None:
    """The life of the process. What a plug-in prints goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    waiting: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    try:
        while True:
            function, arguments = pickle.loads(waiting.get())
            _send(function(*arguments), replies)
    except BrokenPipeError:
        pass
    except BaseException:
        traceback.print_exc()
    os._exit(1)


def _listen(requests: IO[bytes], waiting: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent dies, even in the middle of a call."""
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(1)


def _send(value: Any, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe)
    pipe.flush()
