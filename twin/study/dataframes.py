"""Sweeps from Python, as pandas tables."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from twin.errors import InputError, counted, require_type, suggest, warn
from twin.scenario import ScenarioLike, load_scenario
from twin.scenario.keys import plain
from twin.study.batch import Results, executor_for
from twin.study.grid import MAX_POINTS, label_of, shown
from twin.study.jobs import BatchJob, Executor, Outcome
from twin.study.sweep import plan_sweep
from twin.study.tables import mean_cells, summary_rows

Settings = tuple[Any, ...]  # a point's value of each varied key


def sweep(
    scenario: ScenarioLike = "default",
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 5,
    *,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    force: bool = False,
) -> pd.DataFrame:
    """Run a scenario under every combination of some settings, on the same seeds.

    Plug-ins may be functions, lambdas or objects from a script or a notebook. Each run gets its own
    copy of them, in another process, and a script needs no ``__main__`` guard.

    Args:
        scenario: A name, a path or a loaded scenario.
        vary: The values of each dotted key, such as ``{"users.count": [4, 8]}``. None among them
            is the key's default.
        seeds: How many, counted up from the scenario's.
        out: A folder for the traces, tables and figure, as ``twin sweep`` writes it. Only the runs
            that it lacks are made. Without it, no file is left.
        workers: How many local processes. The default is one a core.
        scheduler: Run on Dask instead: an address, a ``Client`` or a cluster.
        force: Delete the runs in ``out`` and start again.

    Returns:
        A row for each run, with the columns of summary.csv: the varied keys, ``seed``, the figures,
        ``trace`` (its path, or None without ``out``) and ``twin_version``. A function stands as its
        name. A run that failed is left out, with a warning.

    Raises:
        InputError: Before any run, if a point is not a valid scenario; or if every run failed.

    Example:
        >>> short = twin.load_scenario("default", {"duration_s": 0.1})
        >>> table = twin.sweep(short, vary={"users.count": [2, 4]}, seeds=2, workers=1)
        >>> table[["users.count", "seed"]].values.tolist()
        [[2, 1], [2, 2], [4, 1], [4, 2]]
    """
    loaded, varied = load_scenario(scenario), _varied(vary)
    seeds = _positive("seeds", seeds)
    workers = None if workers is None else _positive("workers", workers)
    require_type("out", out, str | PathLike | None, "the path of a folder")
    if not isinstance(force, bool) or (force and out is None):
        raise InputError("force is True or False, and deletes the runs in a folder given as out.")
    if workers is not None and scheduler is not None:
        raise InputError("workers is for local processes, and scheduler for Dask. Give only one.")
    with ExitStack() as stack:
        executor = stack.enter_context(executor_for(workers, scheduler))
        study, folder = plan_sweep(loaded, varied, seeds), out
        if folder is None:
            folder = stack.enter_context(TemporaryDirectory(prefix="twin-"))
            executor = partial(_keeping_no_files, executor)
            study = replace(study, conclude=lambda results: ("", {}))
        results, *_ = study.carry_out(Path(folder), executor, force)
    _tell_failures(results)
    return pd.DataFrame(
        {
            **row,
            **{key: v for key, v in run.point.settings.items() if isinstance(v, int | float)},
            "trace": None if out is None else str(run.path.absolute()),
        }
        for run, row in zip(results.finished, summary_rows(results), strict=True)
    )


def paired_means(
    table: pd.DataFrame,
    figures: str | Sequence[str] | None = None,
    baseline: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The means of a sweep across seeds, and their differences from a baseline, paired by seed.

    Args:
        table: What ``twin.sweep`` returns, or a summary.csv. The columns before ``seed`` tell the
            points apart, and the numeric ones after it are the figures.
        figures: One column, or several. The default is all that were measured.
        baseline: Values of varied keys, such as ``{"control.selection": "joint"}``. Each point is
            compared with the one that has these values and otherwise its own. The default is the
            first point.

    Returns:
        A row for each point and figure, with the columns of means.csv: the varied keys, ``figure``,
        ``seeds``, ``mean``, ``mean_low``, ``mean_high``, ``pairs``, ``difference``,
        ``difference_low`` and ``difference_high``. Intervals are Student's t at 95%, cut to the
        figure's range, and NaN for one seed.

    Raises:
        InputError: If a column or the baseline is not in the table, or a point has a seed twice.

    Example:
        >>> import pandas as pd
        >>> runs = {"policy": list("aabb"), "seed": [1, 2, 1, 2], "sensing_db": [0, 8, 1, 9]}
        >>> means = twin.paired_means(pd.DataFrame(runs), baseline={"policy": "a"})
        >>> means[["policy", "mean", "difference"]].values.tolist()
        [['a', 4.0, 0.0], ['b', 5.0, 1.0]]
    """
    require_type("table", table, pd.DataFrame, "a DataFrame from twin.sweep")
    require_type("baseline", baseline, Mapping | None, "a dict such as {'users.count': 4}")
    if "seed" not in table or table.empty or not table.columns.is_unique:
        raise InputError("table must have rows, a column 'seed', and no column twice.")
    keys = list(table.columns[: table.columns.get_loc("seed")])
    names = _figure_names(table.iloc[:, len(keys) + 1 :], figures)
    points = _by_point(table, keys, names)
    fixed = _baseline(baseline, keys, list(points))
    rows = []
    for settings, runs in points.items():
        named = dict(zip(keys, settings, strict=True))
        other = points.get(tuple((named | fixed).values()), runs.iloc[:0]).reindex(runs.index)
        rows += [named | mean_cells(n, runs[n].to_numpy(), other[n].to_numpy()) for n in names]
    return pd.DataFrame(rows)


def _varied(vary: Any) -> dict[str, list[Any]]:
    require_type("vary", vary, Mapping | None, "a dict such as {'users.count': [4, 8]}")
    varied = {}
    for key, values in (vary or {}).items():
        require_type("A key of vary", key, str, "text such as 'users.count'")
        is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
        if is_list and getattr(values, "shape", None) != ():
            varied[key] = plain(list(islice(values, MAX_POINTS + 1)))
        if not varied.get(key):
            raise InputError(f"vary[{key!r}] must be a list of one or more values, not {values!r}.")
    return varied


def _positive(name: str, count: Any) -> int:
    require_type(name, count, Integral, "a whole number that says how many")
    if count < 1:
        raise InputError(f"{name} must be at least 1, not {count}.")
    return int(count)


def _keeping_no_files(
    executor: Executor, jobs: Sequence[BatchJob]
) -> Generator[tuple[BatchJob, Outcome], None, None]:
    """Each trace goes once its figures are known, so a long sweep fills no disk."""
    with closing(executor(jobs)) as ending:
        for job, outcome in ending:
            job.path.unlink(missing_ok=True)
            yield job, outcome


def _tell_failures(results: Results) -> None:
    if not results.finished:
        raise InputError(f"Every run failed:\n{results.list_failures()}")
    if failed := results.failed:
        message = f"The table leaves out {counted(len(failed), 'run')} that failed:"
        warn(f"{message}\n{results.list_failures()}", stacklevel=3)


def _figure_names(columns: pd.DataFrame, figures: Any) -> list[str]:
    numeric = columns.select_dtypes("number")
    if figures is None:
        return list(numeric.dropna(axis="columns", how="all"))
    require_type("figures", figures, str | list | tuple, "the name of a column, or a list of them")
    names = [figures] if isinstance(figures, str) else list(figures)
    for name in names:
        if name not in list(numeric):
            hint = suggest(str(name), map(str, numeric))
            raise InputError(f"figures: the table has no figure {name!r}. {hint}")
    return list(dict.fromkeys(names))


def _by_point(
    table: pd.DataFrame, keys: list[str], names: list[str]
) -> dict[Settings, pd.DataFrame]:
    """Each point's figures, indexed by seed. A key at its default has the value None."""
    places: dict[Settings, list[int]] = {}
    for place, row in enumerate(table[[*keys, "seed"]].itertuples(index=False, name=None)):
        places.setdefault(tuple(None if pd.isna(v) else v for v in row[:-1]), []).append(place)
    values = table.set_index("seed")[names].astype(float)
    points = {settings: values.iloc[rows] for settings, rows in places.items()}
    for settings, runs in points.items():
        if not runs.index.is_unique:
            point = label_of(dict(zip(keys, settings, strict=True))) or "the one point"
            raise InputError(
                f"table has a seed twice at {point}. Put every column that tells its rows apart"
                " before 'seed'."
            )
    return points


def _baseline(
    baseline: Mapping[str, Any] | None, keys: list[str], points: list[Settings]
) -> dict[str, Any]:
    if not baseline:
        return dict(zip(keys, points[0], strict=True))
    fixed = {}
    for key, value in baseline.items():
        if key not in keys:
            hint = suggest(str(key), map(str, keys)) if keys else "None was."
            raise InputError(f"baseline: {key!r} was not varied. {hint}")
        known = list(dict.fromkeys(settings[keys.index(key)] for settings in points))
        value = plain(value)
        fixed[key] = value if value is None or isinstance(value, int | float) else shown(value)
        is_shared = callable(value) and any(str(v).startswith(f"{fixed[key]} #") for v in known)
        if fixed[key] not in known or is_shared:
            raise InputError(
                f"baseline: the table's values of {key} are {known}. Give one of them."
            )
    return fixed
