import pickle
import sys
from types import SimpleNamespace

import pytest

from tests.study.small import POLICY, SCENARIO, SITES
from twin.cli import main
from twin.study import drawing, local, remote_job
from twin.study.jobs import attempt


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The working directory, with small.toml, its sites and a plug-in."""
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "small.toml").write_text(SCENARIO)
    (folder / "sites.csv").write_bytes(SITES.encode())
    (folder / "mischief.py").write_text(POLICY)
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield folder
    sys.modules.pop("mischief", None)
    remote_job.close_idle_workers()


def running_here(made):
    """An executor that does copies of the jobs in this process, and lists them in ``made``."""

    def run(jobs, workers):
        for job in jobs:
            made.append(job)
            yield job, attempt(pickle.loads(pickle.dumps(job)))

    return run


@pytest.fixture
def made(project, monkeypatch):
    """The jobs that ``twin.sweep`` has done, in this process."""
    jobs = []
    monkeypatch.setattr(local, "run_locally", running_here(jobs))
    monkeypatch.setattr(drawing, "save_figure", lambda *_: None)
    return jobs


@pytest.fixture
def twin(project, monkeypatch, capsys):
    """Runs a command with its jobs in this process. Figures are saved only on request."""
    save_figure = drawing.save_figure

    def command(*words, pictures=False, workers=False):
        made, figures = [], []

        def save(figure, out, format):
            if format == "png":
                figures.append(figure)
                if pictures:
                    save_figure(figure, out, format)

        with monkeypatch.context() as patch:
            patch.setattr(drawing, "save_figure", save)
            if not workers:
                patch.setattr(local, "run_locally", running_here(made))
            status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, made=made, figures=figures)

    return command
