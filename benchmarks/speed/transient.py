"""Linear transient heat from POST to moments, against the peer with the same time steps."""

import statistics
import warnings
from functools import partial

import numpy as np
import pyamg
import skfem

import warmgrid
from benchmarks.speed import peer
from benchmarks.speed.measuring import build, figure, row, service, stolen, table
from examples import gallery

SPEC = gallery.warming()
TIMES, STEPS = SPEC["problem"]["times"], SPEC["problem"]["steps"]
WARMED = [
    ("linear, 16 x 16 x 16", (16, 16, 16), {}),
    ("with 1e4 u^3, 16 x 16", (16, 16), {"lower_order": "1e4*u^3"}),
]
SHARE, REACH = 2 - np.sqrt(2), 1 + np.sqrt(2)
RATE = 2 * STEPS / (SHARE * TIMES[-1])


def _factorised(matrix):
    solve = peer.factorised(matrix).solve
    return lambda rhs, _: solve(rhs)


def _multigrid(hierarchy, matrix):
    return partial(hierarchy(matrix).solve, tol=1e-10, accel="cg", maxiter=500)


SOLVERS = {
    "SuperLU, reused": _factorised,
    "PyAMG, classical": partial(_multigrid, pyamg.ruge_stuben_solver),
    "PyAMG, aggregation": partial(_multigrid, pyamg.smoothed_aggregation_solver),
}
"""Each is set up once for a point's matrix, and then takes a right-hand side and a guess."""


class Warming(peer.Smooth):
    """TR-BDF2, whose two stages share one matrix. The first step is one of SDIRK."""

    solvers = tuple(SOLVERS)

    def __init__(self, *arguments):
        super().__init__(*arguments)
        mass = skfem.BilinearForm(lambda u, v, _: RATE * u * v).assemble(self.basis)
        self.mass, self.load = mass[self.free][:, self.free], self.rhs[self.free]
        self.functional = np.concatenate(
            [np.zeros((len(TIMES) - 1) * self.basis.N), self.functional]
        )

    def solve(self, y, solver):
        solve = SOLVERS[solver](self.matrix(y)[self.free][:, self.free] + self.mass)
        kept, u = np.zeros((len(TIMES), self.basis.N)), np.zeros(len(self.free))
        history = u
        for step in range(STEPS):
            middle = solve(self.load + self.mass @ (2 * u - history), u)
            history = u + (middle - u) * (REACH / 2 if step else REACH)
            u = solve(self.load + self.mass @ history, middle)
            kept[step * len(TIMES) // STEPS, self.free] = u
        return kept.ravel()


def main():
    against_peer()
    with warnings.catch_warnings(action="ignore"):
        warm_start()


def warm_start():
    title = "Iterations for one implicit stage at the last level, by the guess of the trajectory"
    table(title, "problem", "kept times", "method", "zero", "interpolant", "saved")
    for name, cells, problem in WARMED:
        for times in 5, STEPS:
            spec = gallery.warming(2, 4, cells, times, compare=["zero"])
            metrics = warmgrid.build(spec | {"problem": spec["problem"] | problem}).metrics()
            last = metrics["levels"][-1]
            cold, warm = (
                last["iterations"][guess] / last["new_points"] / (2 * STEPS)
                for guess in ("zero", "interpolant")
            )
            row(
                name,
                times,
                metrics["method"],
                f"{cold:.2f}",
                f"{warm:.2f}",
                f"{1 - warm / cold:.0%}",
            )


def against_peer():
    columns = "points", "warmgrid", "peer", "its solver", "ratio", "means differ by"
    table("Transient heat", *columns, "stolen")
    solver, _ = peer.fastest_solver(Warming, SPEC)
    with service() as running, stolen() as share:
        build(running, gallery.warming(level=1))  # It loads the kernels.
        builds = [build(running, SPEC)]
        theirs, mean = peer.build(Warming, SPEC, solver)
        builds += [build(running, SPEC) for _ in range(2)]
    ours = statistics.median(built.seconds for built in builds)
    difference = abs(builds[0].moments["mid"]["mean"][-1] / mean - 1)
    cells = f"{builds[0].points:,}", f"{ours:.2f} s", f"{theirs:.1f} s", solver
    row(*cells, figure(theirs / ours), f"{difference:.0e}", f"{share[0]:.0%}")
    if difference > 1e-8:
        raise SystemExit("the answers differ, so these times mean nothing")
