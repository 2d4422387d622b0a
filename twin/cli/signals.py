"""How Ctrl-C and SIGTERM reach a command."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

PATIENCE_S = 2.0


@contextmanager
def handling(handler: Callable[..., Any], *numbers: int) -> Iterator[None]:
    """Within this, these signals go to ``handler``. Only the main thread can arrange that."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if in_main_thread}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM ask the run to stop between epochs, where nothing is lost.

    A second signal, or an epoch that outlasts ``PATIENCE_S``, interrupts it wherever it is.
    """
    stop = threading.Event()
    impatience = threading.Timer(PATIENCE_S, _thread.interrupt_main)

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()
        impatience.start()

    with handling(handle, signal.SIGINT, signal.SIGTERM):
        try:
            yield stop
        except Exception:  # numba, for one, turns an interrupt into another error
            if stop.is_set():
                raise KeyboardInterrupt from None
            raise
        finally:
            impatience.cancel()
