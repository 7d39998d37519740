"""Builds of a given level, in which every point is solved in full."""

import numpy as np

from benchmarks.speed.expert import cases, timing
from benchmarks.speed.measuring import build, exported, row, service, table

CASES = [
    cases.smooth(7, (64, 64), level=4),
    cases.smooth(5, (256, 256), level=3),
    cases.smooth(5, (24, 24, 24), level=3),
    cases.bracket(by_scikit_fem=True),
    cases.bracket(),
]


def main():
    columns = "level", "points", "warmgrid", "expert", "its set-up", "its preconditioner", "ratio"
    table("A given level", "build", *columns, "values differ by")
    for case in CASES:
        with service() as running:
            compare(running, case)
    table("The warm start", "build", "grid", "from zero", "warm", "time saved", "iterations saved")
    for case in CASES[-1], CASES[-1].with_accuracy(1e-4, refine_mesh=False):
        with service() as running:
            warm_start(running, case)


def warm_start(running, case):
    """With an accuracy, the warm guess is the Galerkin solution, which most points accept."""
    spec, runs = case.posed(running), {"zero": [], "interpolant": []}
    build(running, spec)  # It loads the kernels.
    for guess in [*runs] * 3:
        runs[guess].append(build(running, spec | {"solver": {"initial_guess": guess}}))
    times, counts = [], []
    for guess, builds in runs.items():
        levels = running.get(f"{builds[0].path}/metrics")["levels"]
        times.append(np.median([built.seconds for built in builds]))
        counts.append(sum(level["iterations"][guess] for level in levels) / builds[0].points)
    cells = (f"{time:.3g} s ({count:.1f})" for time, count in zip(times, counts, strict=True))
    saved = (f"{1 - warm / cold:.0%}" for cold, warm in (times, counts))
    row(case.name, spec["grid"], *cells, *saved)


def compare(running, case):
    def peer(built):
        surrogate = exported(running, built.path)
        values = surrogate.point_values(case.spec["quantities"][0]["name"])
        name, run, rows = timing.expert(case, 1e-10, surrogate.point_table().y, built.points)
        return name, run, np.abs(run.quantities / values[rows] - 1).max()

    ours, built, (name, run, difference) = timing.ours_around(running, case.posed(running), peer)
    theirs = run.seconds(built.points)
    times = (f"{seconds:.3g} s" for seconds in (ours, theirs, run.set_up))
    sizes = case.spec["grid"]["level"], f"{built.points:,}"
    row(case.name, *sizes, *times, name, f"{theirs / ours:.2g} x", f"{difference:.0e}")
    if difference > 1e-7:
        raise SystemExit("the answers differ, so these times mean nothing")
