"""Where a study runs: on this machine's cores, or on Dask."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

from twin.errors import InputError, option
from twin.study import cluster, local
from twin.study.jobs import Executor


def executor_for(workers: int | None, scheduler: Any) -> AbstractContextManager[Executor]:
    if scheduler is not None:
        return cluster.connected(scheduler)
    if (workers or 0) > local.MAX_WORKERS:
        raise InputError(
            f"{option('workers', workers)}: at most {local.MAX_WORKERS:,}; more than one a core"
            " gains nothing."
        )
    return nullcontext(partial(local.run_locally, workers=workers or local.usable_cores()))
