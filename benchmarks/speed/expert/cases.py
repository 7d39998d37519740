"""Each problem as a spec, and as the expert's model."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks.speed.expert import models, parts
from examples import gallery


class Case(NamedTuple):
    name: str
    spec: dict
    model: Callable
    preconditioners: tuple[str, ...]
    """Those that the expert tries. The others are slower on this problem."""
    part: Callable | None = None
    """Makes the mesh to upload."""

    def with_accuracy(self, accuracy, **grid):
        return self._replace(spec=self.spec | {"grid": {"accuracy": accuracy, **grid}})

    def posed(self, running):
        """The spec, once the service has its mesh."""
        if self.part is None:
            return self.spec
        uploaded = running.http.post("/v1/meshes", content=parts.as_gmsh(self.part())).json()
        mesh = {"type": "upload", "id": uploaded["id"]}
        return self.spec | {"problem": self.spec["problem"] | {"mesh": mesh}}


_BY_DIMENSION = {2: ("SuperLU", "classical AMG"), 3: ("Jacobi", "classical AMG")}


def _size(cells):
    return " x ".join(map(str, cells))


def _of_sines(name, spec, amplitudes, cells):
    model = partial(models.Sines, amplitudes, cells, spec["quantities"][0]["points"])
    title = f"{name}, N = {len(amplitudes)}, {_size(cells)}"
    return Case(title, spec, model, _BY_DIMENSION[len(cells)])


def smooth(parameters, cells, level=None):
    """Without a level, u is read at nine places."""
    spec = gallery.smooth(parameters, level, cells)
    amplitudes = [1 / (2 * k) for k in range(1, parameters + 1)]
    return _of_sines("smooth", spec if level else gallery.at_nine_places(spec), amplitudes, cells)


def waves(parameters, cells):
    spec = gallery.at_nine_places(gallery.waves(parameters, cells=cells))
    return _of_sines("waves", spec, [k**-1.5 for k in range(1, parameters + 1)], cells)


def blocks(counts, cells):
    spec, model = gallery.blocks(counts, cells), partial(models.Blocks, counts, cells)
    return Case(f"{_size(counts)} blocks, {_size(cells)}", spec, model, _BY_DIMENSION[len(cells)])


def heat_sink(refinement=2):
    spec = json.loads(parts.HEAT_SINK.with_suffix(".json").read_text())
    model, part = partial(models.HeatSink, refinement), partial(parts.heat_sink, refinement)
    return Case("heat sink", spec, model, ("aggregation AMG", "Jacobi"), part)


def bracket(by_scikit_fem=False):
    name = f"bracket{', assembled by scikit-fem' * by_scikit_fem}"
    model = models.BracketByScikitFem if by_scikit_fem else models.Bracket
    return Case(name, gallery.bracket(), model, ("SuperLU", "aggregation AMG"), parts.bracket)
