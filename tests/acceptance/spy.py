"""A Dask preload through which tests watch a worker's solves, and disturb them by a spec's name.

| name holds | effect |
|---|---|
| slow | each point takes 10 ms more |
| poison | point 7 kills the worker |
| buggy | point 7 raises an error that warmgrid does not expect |
| stuck | level 1 never returns, and holds the GIL |
| forgetful | the worker drops the problem after each batch |
| compiling | level 1 compiles kernels until the file `compiled` is beside the record |
| held | point 100 waits as long as the file `hold` is beside the record |
| asleep | level 1 returns only after ten minutes |
"""

import ctypes
import json
import os
import signal
import time
from pathlib import Path

import numba

BAD_POINT = 7
HELD_POINT = 100
SLOW_SECONDS = 0.01


def environment(folder):
    """The variables that make workers load this module and record their solves in ``folder``."""
    return {
        "DASK_DISTRIBUTED__WORKER__PRELOAD": json.dumps([__file__]),
        "SPY_RECORD": Path(folder) / "solves.jsonl",
    }


def solves(folder, name=None):
    """Each batch begun, for the spec ``name`` or for all: its ``time``, ``pid`` and ``indices``."""
    record = Path(folder) / "solves.jsonl"
    lines = record.read_text().split("\n")[:-1] if record.exists() else []
    return [solve for solve in map(json.loads, lines) if name in (None, solve["name"])]


def solved_since(folder, name, moment):
    return {i for solve in solves(folder, name) if solve["time"] > moment for i in solve["indices"]}


def holders(folder, name):
    """The pids of the workers that have begun the held point, in order."""
    return [solve["pid"] for solve in solves(folder, name) if HELD_POINT in solve["indices"]]


def dask_setup(worker):
    from warmgrid_service.executors import tasks

    solve_points = tasks.solve_points

    def watched(loaded, batch):
        name = loaded.problem.spec.name or ""
        _record(name, batch)
        _disturb(name, batch)
        solved = solve_points(loaded, batch)
        solved.seconds["solve"] += SLOW_SECONDS * len(batch.indices) * ("slow" in name)
        if "forgetful" in name:
            tasks.forget(loaded.key)
        return solved

    tasks.solve_points = watched


def _record(name, batch):
    solve = {"name": name, "time": time.time(), "pid": os.getpid()}
    line = json.dumps(solve | {"indices": batch.indices.tolist()}) + "\n"
    with Path(os.environ["SPY_RECORD"]).open("ab", buffering=0) as record:
        record.write(line.encode())


def _is_beside_the_record(file):
    return Path(os.environ["SPY_RECORD"]).with_name(file).exists()


def _disturb(name, batch):
    if "slow" in name:
        time.sleep(SLOW_SECONDS * len(batch.indices))
    if "poison" in name and BAD_POINT in batch.indices:
        os.kill(os.getpid(), signal.SIGKILL)
    if "buggy" in name and BAD_POINT in batch.indices:
        raise ZeroDivisionError("a bug")
    if "stuck" in name and batch.level == 1:
        ctypes.PyDLL(None).sleep(600)
    if "compiling" in name and batch.level == 1:
        while not _is_beside_the_record("compiled"):
            numba.njit(lambda: 0)()
    while "held" in name and HELD_POINT in batch.indices and _is_beside_the_record("hold"):
        time.sleep(0.05)
    if "asleep" in name and batch.level == 1:
        time.sleep(600)
