"""Run jobs on a Dask cluster that shares no files with this machine."""

import logging
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from twin.errors import InputError, InputWarning, TwinError
from twin.study.folder import write_whole
from twin.study.jobs import Executor, Job, Outcome
from twin.study.remote_job import attempt_remote, inputs_of, pack
from twin.version import __version__

CONNECT_S = 10.0
WORKERLESS_S = 120.0
_LOOK_EVERY_S = 1.0


@contextmanager
def connected(address: str) -> Iterator[Executor]:
    """An executor on the scheduler at ``address``, whose workers have this version of the twin."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask distributed. Install the extra 'dask' of isac-twin, or"
            " `pip install distributed`."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures are told in our words
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler: '{address}' is not an address such as tcp://HOST:8786 ({error})."
        ) from None
    except OSError as error:
        raise TwinError(
            f"No Dask scheduler answered at {address} within {CONNECT_S:g} s. Start one with"
            " `dask scheduler`, and give the address that it prints."
        ) from error
    with client:
        _check_workers(client)
        yield partial(_run, client)


def _check_workers(client: Any) -> None:
    def version() -> str:  # nested, so that it travels by value to a worker without the package
        try:
            from twin import __version__ as installed
        except ImportError:
            return "not installed"
        return installed

    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            raise TwinError(
                f"isac-twin is {__version__} here but {found} on the worker {worker}. Install the"
                " same version there, and restart the worker."
            )
    threads = client.nthreads()
    if not threads:
        message = f"The scheduler has no workers yet. Waiting up to {WORKERLESS_S:g} s for one."
        warnings.warn(message, InputWarning, stacklevel=2)
    elif max(threads.values()) > 1:
        message = (
            "A worker process does one run at a time, whatever its threads. To use every core,"
            " start it with --nthreads 1 --nworkers CORES."
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _run(client: Any, jobs: Sequence[Job]) -> Generator[tuple[Job, Outcome], None, None]:
    ended: SimpleQueue[Any] = SimpleQueue()
    open_jobs = _submit(client, jobs)
    for future in open_jobs:
        future.add_done_callback(ended.put)
    had_workers_at = monotonic()
    while open_jobs:
        try:
            future = ended.get(timeout=_LOOK_EVERY_S)
        except Empty:
            if _has_workers(client):
                had_workers_at = monotonic()
            elif monotonic() - had_workers_at > WORKERLESS_S:
                break
        else:
            had_workers_at = monotonic()
            job = open_jobs.pop(future)
            yield job, _collect(future, job)
    for job in open_jobs.values():
        yield job, Outcome(error=f"The cluster had no worker for {WORKERLESS_S:g} s.")


def _submit(client: Any, jobs: Sequence[Job]) -> dict[Any, Job]:
    """Each input goes up once, as a task: scattered data would be lost with its worker."""
    uploads, futures = {}, {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        for rank, job in enumerate(jobs):
            contents = {}
            for name, path in inputs_of(job.scenario).items():
                if path not in uploads:
                    uploads[path] = client.submit(bytes, path.read_bytes(), pure=False)
                contents[name] = uploads[path]
            future = client.submit(attempt_remote, pack(job), contents, pure=False, priority=-rank)
            futures[future] = job
    return futures


def _collect(future: Any, job: Job) -> Outcome:
    try:
        outcome, written = future.result(timeout=WORKERLESS_S)
    except Exception as error:  # the scheduler is gone, or the job killed worker after worker
        cause = str(error).partition("\n")[0]
        return Outcome(error=f"Dask gave it up ({type(error).__name__}: {cause})")
    finally:
        future.release()
    if written is not None:
        write_whole(job.path, written)
    return outcome


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:
        return False
