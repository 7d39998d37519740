"""Solving a level's points on one mesh with a reduced basis, and growing the basis as they need.

What a round does depends only on the level's points and on the extensions so far, which are stored
before they are used. So a build that is resumed anywhere goes on as an undisturbed one.
"""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from warmgrid.arrays import Booleans, Floats, Integers
from warmgrid.collocation.reduction.allowance import Allowance
from warmgrid.collocation.reduction.choice import most_telling
from warmgrid.collocation.reduction.extension import Extension
from warmgrid.collocation.reduction.kept import KeptSolutions
from warmgrid.problems.batch import Batch, Solved
from warmgrid.problems.reduced import SKETCH_ROWS, lengths

Solve: TypeAlias = Callable[[Integers, Callable[[Integers], Batch]], Iterator[Solved]]
"""An executor's ``solve``, on this mesh."""

GUESS = "interpolant"
"""The iterations from a Galerkin solution are counted under the name of the spec's guess."""
_ROUND = 16
"""The most full solves of a round. The sketch of an error tells no more directions apart."""
_SEEDS = 64
"""The most of the earlier whole points that start a basis."""
_SEED_PRECISION = 1e-10
_ABSORBED, _SOLVED = 1 / 30, 1 / 100
"""Shares of the error that a full solve's point may have: left by the basis, and as its rtol."""
_TIGHTEST_RTOL, _LOOSEST_RTOL = 1e-13, 1e-8
_ROUNDING = 1e-14


@dataclass(frozen=True)
class _Trial:
    """The admitted points of a level in the present basis. Every array has a row for each."""

    weights: Floats
    errors: Floats
    """Sketches of what the solutions lack."""
    excess: Floats
    """By how many times the error is larger than allowed."""
    quantities: Floats
    quantity_errors: Floats


class ReducedBasis:
    """``group`` points take as long to solve in full as one."""

    def __init__(self, kept: KeptSolutions, allowance: Allowance, dofs: int, group: int) -> None:
        self._kept, self._model, self._allowance = kept, kept.model, allowance
        self._dofs, self._group = dofs, group
        self.has_started = False
        self._rounds = 0
        self._iterations: dict[int, int] = {}
        """By point that was solved in full for the basis."""
        self._stalled_level: int | None = None
        """That of the last round, if it added nothing."""

    def start(
        self, refinement: int, centre: Floats, extensions: Sequence[Extension], solve: Solve
    ) -> None:
        """Take up an earlier run's ``extensions``, before any of its points."""
        self.has_started = True

        def ask(rows: Integers) -> Batch:
            y = np.tile(centre, (len(rows), 1))
            return Batch(1, rows, y, {}, refinement=refinement, sketch=True)

        batches = list(solve(np.arange(SKETCH_ROWS), ask))
        order = np.argsort(np.concatenate([solved.indices for solved in batches]))
        sketch = np.vstack([solved.coefficients for solved in batches])[order]
        self._model.start(sketch, np.vstack([sketch[:0], *(each.vectors for each in extensions)]))
        for extension in extensions:
            self._note(extension)

    def solve(
        self,
        level: Batch,
        missing: Integers,
        solve: Solve,
        store: Callable[[int, Extension], None],
    ) -> Iterator[Solved]:
        """The points ``missing``, among all those of ``level``, whose indices rise.

        ``store`` takes each extension with its number. After a failure this starts nothing new.
        """
        started = time.perf_counter()
        if not self._rounds:
            self._model.absorb(self._kept.at(self._kept.whole_places[-_SEEDS:]), _SEED_PRECISION)
            self._add(Extension(-1, missing[:0], missing[:0], self._model.basis), store)
        admitted = _among(level, self._model.admits(level.y))
        while True:
            trial = self._try(admitted.y)
            chosen = self._choose(admitted, trial, np.isin(admitted.indices, missing))
            if not len(chosen):
                break
            yield self._as_solved(admitted, trial, time.perf_counter() - started).without_points()
            batches = yield from self._solve_round(admitted, trial, chosen, solve)
            if not batches:
                return
            started = time.perf_counter()
            self._absorb(level.level, batches, _precision(trial, chosen), store)
        accepted = np.isin(admitted.indices, missing) & (trial.excess <= 1)
        accepted &= len(self._model.basis) > 0  # While all solutions are 0, there is no weight.
        yield self._as_solved(admitted, trial, time.perf_counter() - started).select(accepted)
        if len(rest := np.setdiff1d(missing, admitted.indices[accepted])):
            weights = np.zeros((len(level.indices), trial.weights.shape[1]))
            weights[np.isin(level.indices, admitted.indices)] = trial.weights
            yield from solve(rest, partial(self._ask, level, weights))

    @np.errstate(all="ignore")
    def _try(self, y: Floats) -> _Trial:
        whole, part = self._model.solve(y)
        sizes = whole.error_norms
        excess = sizes / self._allowance.of_solutions(whole.weights, self._dofs)
        quantities = self._model.quantities(y, whole.weights)
        # A quantity is taken to change along the error as it did along the basis's last quarter.
        step = lengths(whole.weights - part.weights) + _ROUNDING * lengths(whole.weights)
        change = quantities - self._model.quantities(y, part.weights)
        errors = change * np.where(sizes > 0, sizes / step, 0)[:, None]
        excess = np.maximum(excess, self._allowance.excess(quantities, errors))
        sound = np.isfinite(quantities).all(axis=1) & ~np.isnan(excess)
        excess = np.where(sound, excess, np.inf)
        return _Trial(whole.weights, whole.errors, excess, quantities, errors)

    def _choose(self, points: Batch, trial: _Trial, missing: Booleans) -> Integers:
        """The rows to solve in full next. None once the basis will do, or cannot help."""
        room = self._model.most_vectors - len(self._model.basis)
        fresh = np.flatnonzero(missing & ~np.isin(points.indices, list(self._iterations)))
        short = int(np.count_nonzero(trial.excess[fresh] > 1))
        if not short or room <= 0 or self._stalled_level == points.level:
            return fresh[:0]
        count = min(short + -short % self._group, _ROUND)
        return fresh[most_telling(trial.errors[fresh], trial.excess[fresh], count)]

    def _solve_round(
        self, points: Batch, trial: _Trial, chosen: Integers, solve: Solve
    ) -> Generator[Solved, None, list[Solved]]:
        """Returns the batches. If a point fails, it yields them as whole points instead."""
        rtol = min(max(_SOLVED * _precision(trial, chosen), _TIGHTEST_RTOL), _LOOSEST_RTOL)
        ask = partial(self._ask, replace(points, rtol=rtol), trial.weights)
        batches = list(solve(points.indices[chosen], ask))
        if any(solved.failures for solved in batches):
            yield from batches
            return []
        for solved in batches:
            yield solved.without_points()
        return batches

    def _ask(self, points: Batch, weights: Floats, indices: Integers) -> Batch:
        rows = np.searchsorted(points.indices, indices)
        own = np.where(np.isfinite(weights[rows]).all(axis=1, keepdims=True), weights[rows], 0.0)
        guesses = self._model.solutions(own)
        return replace(points, indices=indices, y=points.y[rows], guesses={GUESS: guesses})

    def _absorb(
        self,
        level: int,
        batches: list[Solved],
        precision: float,
        store: Callable[[int, Extension], None],
    ) -> None:
        indices = np.concatenate([solved.indices for solved in batches])
        order, known = np.argsort(indices), len(self._model.basis)
        iterations = np.concatenate([solved.iterations[GUESS] for solved in batches])
        solutions = np.vstack([solved.coefficients for solved in batches])[order]
        self._model.absorb(solutions, _ABSORBED * precision)
        added = self._model.basis[known:]
        self._add(Extension(level, indices[order], iterations[order], added), store)

    def _add(self, extension: Extension, store: Callable[[int, Extension], None]) -> None:
        store(self._rounds, extension)
        self._note(extension)

    def _note(self, extension: Extension) -> None:
        self._rounds += 1
        self._iterations |= zip(
            extension.indices.tolist(), extension.iterations.tolist(), strict=True
        )
        self._stalled_level = None if len(extension.vectors) else extension.level

    def _as_solved(self, points: Batch, trial: _Trial, seconds: float) -> Solved:
        count = len(points.indices)
        iterations = [self._iterations.get(index, 0) for index in points.indices.tolist()]
        return Solved(
            points.indices,
            coefficients=trial.weights,
            quantities=trial.quantities,
            iterations={GUESS: np.array(iterations, np.int64)},
            residuals=np.full(count, np.nan),
            solver_errors=lengths(trial.errors),
            fallbacks=np.zeros(count, np.int64),
            seconds={"solve": seconds},
            quantity_errors=trial.quantity_errors,
            refinement=points.refinement,
            reduced=True,
        )


def _among(points: Batch, rows: Booleans) -> Batch:
    return replace(points, indices=points.indices[rows], y=points.y[rows])


def _precision(trial: _Trial, chosen: Integers) -> float:
    """The smallest relative error that any of the ``chosen`` points would be accepted with."""
    with np.errstate(all="ignore"):
        shares = (lengths(trial.errors) / trial.excess / lengths(trial.weights))[chosen]
    known = shares[np.isfinite(shares) & (shares > 0)]
    return float(known.min()) if len(known) else _SEED_PRECISION
