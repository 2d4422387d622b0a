"""Run jobs on a Dask cluster that shares no files with this machine."""

import logging
import threading
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from importlib import import_module
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from twin.errors import InputError, TwinError, option, require_type, warn
from twin.study.jobs import BatchJob, Executor, Outcome
from twin.study.remote_job import attempt_remote, inputs_of, pack
from twin.trace.durable import write_whole
from twin.version import __version__

CONNECT_S = 10.0
WORKERLESS_S = 120.0
_LOOK_EVERY_S = 1.0

# A job's outcome and its file, or the error with which Dask gave it up.
_Delivery = tuple[Outcome, bytes | None] | BaseException


@contextmanager
def connected(scheduler: Any) -> Iterator[Executor]:
    """An executor on a scheduler whose workers have this version of the twin.

    ``scheduler`` is its address, a Dask cluster, or a client, which is left open.
    """
    try:
        from distributed import Client
        from distributed.deploy import Cluster
    except ImportError:
        raise InputError(
            f"{option('scheduler', scheduler)} needs Dask distributed. Install the extra 'dask' of"
            " isac-twin, or `pip install distributed`."
        ) from None
    require_type(
        "scheduler", scheduler, (str, Client, Cluster), "an address, a client or a cluster"
    )
    with ExitStack() as stack:
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)  # failures are told in our words
        client = scheduler
        if not isinstance(scheduler, Client):
            client = stack.enter_context(_client_of(scheduler))
        _check_workers(client)
        yield partial(_run, client)


def _client_of(scheduler: Any) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{option('scheduler', scheduler)} is not an address such as tcp://HOST:8786 ({error})."
        ) from None
    except OSError as error:
        raise TwinError(
            f"No Dask scheduler answered at {scheduler} within {CONNECT_S:g} s. Start one with"
            " `dask scheduler`, and give the address that it prints."
        ) from error


def _check_workers(client: Any) -> None:
    def version() -> str:  # nested, so that it travels by value to a worker without the package
        try:  # the worker's own copy, of any release; the first had no twin.version
            return import_module("twin").__version__
        except (ImportError, AttributeError):
            return "not installed"

    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            raise TwinError(
                f"isac-twin is {__version__} here but {found} on the worker {worker}. Install the"
                " same version there, and restart the worker."
            )
    if not client.nthreads():
        warn(f"The scheduler has no workers yet. Waiting up to {WORKERLESS_S:g} s for one.")


def _run(client: Any, jobs: Sequence[BatchJob]) -> Generator[tuple[BatchJob, Outcome], None, None]:
    """Dask blames a worker's death on every job queued there, so those are tried again, alone."""
    from distributed import KilledWorker

    rounds = [jobs]
    for together in rounds:  # the list grows
        with closing(_deliveries(client, together)) as deliveries:
            for job, delivery in deliveries:
                if isinstance(delivery, KilledWorker) and len(together) > 1:
                    rounds.append([job])
                else:
                    yield job, _outcome(job, delivery)


def _deliveries(
    client: Any, jobs: Sequence[BatchJob]
) -> Generator[tuple[BatchJob, _Delivery], None, None]:
    """A thread downloads the results, however slowly, while this watches for workers."""
    ended: SimpleQueue[Any] = SimpleQueue()
    arrived: SimpleQueue[tuple[Any, _Delivery]] = SimpleQueue()
    open_jobs = _submit(client, jobs)
    for future in open_jobs:
        future.add_done_callback(ended.put)
    threading.Thread(target=_download, args=(ended, arrived), daemon=True).start()
    had_workers_at = monotonic()
    try:
        while open_jobs:
            try:
                future, delivery = arrived.get(timeout=_LOOK_EVERY_S)
            except Empty:
                if _has_workers(client):
                    had_workers_at = monotonic()
                elif monotonic() - had_workers_at > WORKERLESS_S:
                    break
            else:
                yield open_jobs.pop(future), delivery
                had_workers_at = monotonic()
    finally:
        ended.put(None)
        if open_jobs and client.status == "running":
            with suppress(OSError):
                client.cancel(list(open_jobs))
    for job in open_jobs.values():
        yield job, (Outcome(error=f"The cluster had no worker for {WORKERLESS_S:g} s."), None)


def _submit(client: Any, jobs: Sequence[BatchJob]) -> dict[Any, BatchJob]:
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


def _download(ended: SimpleQueue[Any], arrived: SimpleQueue[tuple[Any, _Delivery]]) -> None:
    while (future := ended.get()) is not None:
        try:
            arrived.put((future, future.result()))
        except BaseException as error:  # it was cancelled, the scheduler is gone, or workers died
            arrived.put((future, error))
        future.release()


def _outcome(job: BatchJob, delivery: _Delivery) -> Outcome:
    if isinstance(delivery, BaseException):
        cause = str(delivery).partition("\n")[0]
        return Outcome(error=f"Dask gave it up ({type(delivery).__name__}: {cause})")
    outcome, written = delivery
    if written is not None:
        write_whole(job.path, written)
    return outcome


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:
        return False
