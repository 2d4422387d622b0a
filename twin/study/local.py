"""Run jobs in processes on this machine.

The standard library's pools fail every job, or hang, when one of their workers is killed. Here
each worker has a pipe of its own, so its death costs the one job that it had.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait

from twin.study.jobs import Job, Outcome, attempt

MAX_WORKERS = 1024

# Libraries read these as they load. Later limits stop idle threads from working, not from starting.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """Those that this process may run on, which a batch system or ``taskset`` can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(jobs: Sequence[Job], workers: int) -> Generator[tuple[Job, Outcome], None, None]:
    waiting = deque(jobs)
    pool: list[_Worker] = []
    try:
        for number in range(min(workers, len(jobs))):
            pool.append(_Worker(compiles=number == 0))
        if pool:
            pool[0].wait_until_compiled()
        for worker in pool:
            worker.give(waiting.popleft())
        while busy := {worker.pipe: (worker, worker.job) for worker in pool if worker.job}:
            worker, job = next(busy[pipe] for pipe in wait(busy))  # type: ignore[index]
            outcome = worker.take()
            if waiting:
                if not worker.process.is_alive():
                    pool.remove(worker)
                    worker.stop()
                    pool.append(worker := _Worker(compiles=False))
                worker.give(waiting.popleft())
            yield job, outcome
    finally:
        for worker in pool:
            worker.process.kill()  # all at once; a trace is safe at any instant
        for worker in pool:
            worker.stop()


class _Worker:
    """A process that does one job at a time, as its parent sees it."""

    def __init__(self, compiles: bool) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, compiles))
        self.job: Job | None = None
        with _inheritance():
            self.process.start()
        far_end.close()

    def wait_until_compiled(self) -> None:
        with suppress(EOFError, OSError):  # a death shows in take()
            self.pipe.recv()

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # likewise
            self.pipe.send(job)

    def take(self) -> Outcome:
        self.job = None
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            status = self.process.exitcode or 0
            cause = f"was killed by signal {-status}" if status < 0 else f"quit (status {status})"
            return Outcome(error=f"Its worker {cause}.")

    def stop(self) -> None:
        self.process.join()
        self.pipe.close()


@contextmanager
def _inheritance() -> Iterator[None]:
    """A process started in this block has one BLAS thread, and leaves Ctrl-C to its parent."""
    environment = dict(os.environ)
    os.environ.update(_ONE_THREAD)
    in_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main_thread else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        for name in _ONE_THREAD:
            del os.environ[name]
        os.environ.update(environment)


def _serve(pipe: Connection, compiles: bool) -> None:
    """The life of a worker. The first compiles the solver, and the others find it in the cache."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        _load_solver(compiles)
        if compiles:
            pipe.send("compiled")
        while True:
            pipe.send(attempt(pipe.recv()))


def _load_solver(compiles: bool) -> None:
    from twin.optimize.solve import solve
    from twin.scenario import Scenario
    from twin.world import World

    if compiles:
        world = World(Scenario())
        solve(world.radio.snapshot(world.scene(0.0)))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
