"""Run jobs in processes on this machine.

The standard library's process pools fail every job, or hang, when one of their workers is killed.
Here each worker has a thread and pipes of its own, so its death costs the one job that it had.
Nothing waits on several pipes at once, of which Windows allows only 63.
"""

import os
from collections import deque
from collections.abc import Collection, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from twin.optimize.solve import ignores_objective, solve
from twin.radar.detector import required_sinr
from twin.scenario import Scenario
from twin.study.jobs import BatchJob, Outcome, attempt
from twin.study.worker import Worker
from twin.world import World

MAX_WORKERS = 1024
_WAKE_EVERY_S = 0.5  # on Windows, Ctrl-C does not end a wait


def usable_cores() -> int:
    """Those that this process may run on, which a batch system or ``taskset`` can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
        if count > 1 and (needy := next(filter(_needs_kernels, jobs), None)):
            _first_done([threads.submit(pool[0].call, _compile_solver, _likeness(needy))])
        for place in range(count):
            give(place)
        while busy:
            future = _first_done(busy)
            place, job = busy.pop(future)
            if waiting:
                give(place)
            yield job, future.result()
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


def _needs_kernels(job: BatchJob) -> bool:
    control = job.scenario.control
    looks_ahead = control.reselection.policy == "lookahead"
    return looks_ahead or not ignores_objective(control.solver, control.selection, has_modes=False)


def _likeness(job: BatchJob) -> Scenario:
    """A small scenario without files or plug-ins, which needs the same kernels as the job."""
    scenario = job.scenario
    return Scenario().with_overrides(
        {
            "base_stations.count": 6,
            "users.count": 2,
            "control.objective": scenario.control.objective,
            "radio.station_power_dbm": scenario.radio.station_power_dbm,
            "sensing.knowledge": scenario.sensing.knowledge,
        }
    )


def _compile_solver(scenario: Scenario) -> Outcome:
    """One worker compiles, and the others find the machine code in the cache."""
    world = World(scenario)
    snapshot, objective = world.radio.snapshot(world.scene(0.0)), scenario.control.objective
    solve(snapshot, objective=objective, required_sinr=required_sinr(scenario))
    return Outcome()
