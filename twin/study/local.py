"""Run jobs in processes on this machine.

The standard library's process pools fail every job, or hang, when one of their workers is killed.
Here each worker has a thread and pipes of its own, so its death costs the one job that it had.
Nothing waits on several pipes at once, of which Windows allows only 63.
"""

from collections import deque
from collections.abc import Collection, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

from twin.optimize.ascent.compiled import compile_time_s
from twin.optimize.kernels import NetworkKind, call_all
from twin.optimize.solve import ignores_objective
from twin.scenario import Scenario
from twin.study.jobs import BatchJob, Outcome, attempt
from twin.study.worker import Worker

MAX_WORKERS = 1024
_WAKE_EVERY_S = 0.5  # on Windows, Ctrl-C does not end a wait


def run_locally(
    jobs: Sequence[BatchJob], workers: int
) -> Generator[tuple[BatchJob, Outcome], None, None]:
    waiting, count = deque(jobs), min(workers, len(jobs))
    pool: list[Worker] = []
    busy: dict[Future[Outcome], tuple[int, BatchJob]] = {}
    threads = ThreadPoolExecutor(max(count, 1))

    def give(place: int) -> None:
        if not pool[place].is_alive:
            pool[place].close()
            pool[place] = Worker()
        job = waiting.popleft()
        busy[threads.submit(pool[place].call, attempt, job)] = place, job

    try:
        pool.extend(Worker() for _ in range(count))
        compiling_s, kinds = 0.0, {kernels_of(job.scenario) for job in jobs} if count > 1 else ()
        for kind in filter(None, kinds):
            compiled = _first_done([threads.submit(pool[0].call, _compile, kind)]).result()
            compiling_s = max(compiling_s, compiled.compiling_s)
        own_s = [0.0] * count  # what each worker has compiled since
        for place in range(count):
            give(place)
        while busy:
            future = _first_done(busy)
            place, job = busy.pop(future)
            if waiting:
                give(place)
            outcome = future.result()
            own_s[place] += outcome.compiling_s
            yield job, replace(outcome, compiling_s=compiling_s + own_s[place])
    finally:
        for worker in pool:
            worker.kill()
        threads.shutdown()
        for worker in pool:
            worker.close()


def _first_done(futures: Collection[Future[Any]]) -> Future[Any]:
    while not (done := wait(futures, _WAKE_EVERY_S, FIRST_COMPLETED).done):
        pass
    return done.pop()


def kernels_of(scenario: Scenario) -> NetworkKind | None:
    """None if the run optimises nothing. A file of sites is taken to set no power limits."""
    control, radio = scenario.control, scenario.radio
    looks_ahead = control.reselection.policy == "lookahead"
    if not looks_ahead and ignores_objective(control.solver, control.selection, has_modes=False):
        return None
    if scenario.sensing.knowledge != "echoes":
        return NetworkKind(coherent=False)
    limit_dbm, is_quantised = radio.station_power_dbm, not scenario.fronthaul.is_ideal
    return NetworkKind(
        coherent=True,
        has_noisy_receivers=radio.calibration_error_db is not None or is_quantised,
        has_channel_error=control.outage_target is not None,
        has_limits=limit_dbm is not None and limit_dbm < radio.power_budget_dbm,
    )


def _compile(kind: NetworkKind) -> Outcome:
    """One worker compiles, and the others find the machine code in the cache."""
    call_all(kind)
    return Outcome(compiling_s=compile_time_s())
