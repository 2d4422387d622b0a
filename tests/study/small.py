"""A scenario that runs in milliseconds, and ways to look at what a study left."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

SCENARIO = """
duration_s = 0.4
[base_stations]
file = "sites.csv"
antennas = 2
[users]
count = 2
[targets]
count = 1
"""
SITES = "x,y\n-40,0\n40,0\n0,40\n0,-40\n"

# A policy whose mischief is set by the environment, so that the scenario stays the same.
POLICY = """
import os, pathlib, signal, time

def decide(view):
    users = len(view.user_ids)
    if view.time_s > 0.15:
        if os.environ.get("RAISE_WITH") == str(users):
            raise ZeroDivisionError("on purpose")
        if os.environ.get("DIE_WITH") == str(users):
            os.kill(os.getpid(), signal.SIGKILL)
        if folder := os.environ.get("HANG_IN"):
            pathlib.Path(folder, f"{os.getpid()}.pid").touch()
            time.sleep(600)
    return True
"""
WITH_POLICY = ("--set", "control.reselection.policy=mischief:decide")


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def traces(folder):
    return sorted(Path(folder).rglob("*.h5"))


def start(module, *words, folder=None, **environment):
    """``python -m module`` in a process group of its own."""
    root = str(Path(__file__).parents[2])
    return subprocess.Popen(
        [sys.executable, "-m", module, *map(str, words)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": root, "OPENBLAS_NUM_THREADS": "1"} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def eventually(condition, patience_s=300):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found
