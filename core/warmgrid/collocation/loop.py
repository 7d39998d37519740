"""The level loop. A first run, a recovery and a refinement are all this one loop.

An ``Executor`` decides where points are solved, and a ``Journal`` where they are kept.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.collocation.algorithm import Collocation, Level
from warmgrid.collocation.records import LevelRecord, Selection
from warmgrid.collocation.reduction import Extension
from warmgrid.errors import SolveFailed
from warmgrid.problems.batch import Batch, Solved

Ask: TypeAlias = Callable[[Integers], Batch]
"""Makes the batch of some points. Guesses are as large as solutions, so ask as late as possible."""


class Executor(Protocol):
    def solve(
        self, indices: Integers, ask: Ask, refinements: Integers | int = 0
    ) -> Iterator[Solved]:
        """The points ``indices``, in batches and in any order. Calls ``ask`` on this thread only.

        ``refinements`` are the points' meshes, and a batch lies on one.
        Once a point has failed it starts no further batch, and yields those that are under way.
        """


class Journal(Protocol):
    """Keeps what it is given in order, so that a build can go on from wherever it stopped."""

    def stored_level(self, number: int) -> Selection | None:
        """What a level added that an earlier run opened, or None."""

    def recall(self, indices: Integers) -> Iterable[Solved]:
        """Those of the points that an earlier run solved."""

    def open_level(self, level: Level, nodes: Mapping[str, Floats]) -> None:
        """Called for a stored level too. ``nodes`` are the grid's, once it holds the level."""

    def stored_basis(self, refinement: int) -> Sequence[Extension]:
        """The extensions of a mesh's reduced basis that an earlier run kept."""

    def extend_basis(self, refinement: int, number: int, extension: Extension) -> None:
        """Called before any point uses it. ``number`` counts the mesh's extensions from 0."""

    def keep(self, level: Level, solved: Solved) -> None:
        """``solved`` may hold no point, if all of its batch failed."""

    def close_level(self, record: LevelRecord) -> None:
        """Called for a stored level too, whose stored record then stays."""


def run_levels(collocation: Collocation, executor: Executor, journal: Journal) -> None:
    """Build to the end. Raises ``SolveFailed`` only after the journal has all that was solved."""
    stored = journal.stored_level(0)
    while level := collocation.open_level(*(stored or ())):
        opened = time.perf_counter()
        journal.open_level(level, dict(collocation.grid.nodes))
        for k, basis in collocation.bases.items():
            if not basis.has_started:
                solve = partial(executor.solve, refinements=k)
                basis.start(k, collocation.grid.centre, journal.stored_basis(k), solve)
        if stored is not None:
            for solved in journal.recall(collocation.missing):
                collocation.tell(solved)
        _solve_missing(level, collocation, executor, journal)
        if probes := collocation.probes:
            for evaluated in executor.solve(probes.begin(collocation.is_last), probes.ask):
                probes.tell(evaluated)
        journal.close_level(collocation.close_level(time.perf_counter() - opened))
        stored = journal.stored_level(level.number + 1)


def _solve_missing(
    level: Level, collocation: Collocation, executor: Executor, journal: Journal
) -> None:
    failures: dict[int, SolveFailed] = {}
    for solved in _solutions(collocation, executor, journal):
        journal.keep(level, solved)
        collocation.tell(solved)
        failures |= solved.failures
    if needed := failures.keys() & set(collocation.missing.tolist()):
        # A point of the grid comes before a check point, whose index is negative.
        raise failures[min(needed, key=lambda index: (index < 0, index))]
    if failures:
        # The executor stopped at a point that the build can do without.
        _solve_missing(level, collocation, executor, journal)


def _solutions(collocation: Collocation, executor: Executor, journal: Journal) -> Iterator[Solved]:
    """Meshes with a reduced basis come first, since a finer mesh's guesses need their solutions."""
    missing = collocation.missing
    meshes = collocation.refinements(missing)
    for k, basis in collocation.bases.items():
        if (meshes == k).any():
            solve, store = partial(executor.solve, refinements=k), partial(journal.extend_basis, k)
            failed = False
            for solved in basis.solve(collocation.points_on(k), missing[meshes == k], solve, store):
                failed |= bool(solved.failures)
                yield solved
            if failed:
                return
    whole = ~np.isin(meshes, list(collocation.bases))
    yield from executor.solve(missing[whole], collocation.ask, meshes[whole])
