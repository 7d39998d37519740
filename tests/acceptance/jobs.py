"""Specs for the tests of builds, and what to check of their surrogates."""

import math
from contextlib import contextmanager

import pytest

from examples import gallery
from tests.acceptance import spy
from tests.acceptance.processes import eventually


def rod(name, level=6, **solver):
    """321 points at level 6."""
    return gallery.rod(level, **solver) | {"name": name}


def assert_is_the_rod(service, path):
    """Its midpoint is (2 + y2) exp(-y1), with both parameters uniform on [-1, 1]."""
    moments = service.get(f"{path}/moments")["moments"]["mid"]
    mean = 2 * math.sinh(1)
    assert moments["mean"] == pytest.approx([mean], rel=1e-8)
    assert moments["variance"] == pytest.approx([13 / 6 * math.sinh(2) - mean**2], rel=1e-8)


def answers(service, path):
    """What must be the same, bit for bit, however a surrogate's build went."""
    metrics = service.get(f"{path}/metrics")
    return {
        "moments": service.get(f"{path}/moments", outputs="u"),
        "levels": [level | {"seconds": None} for level in metrics["levels"]],
        "error": metrics["error"],
    }


def progress(service, path):
    return service.get(path)["progress"]


def under_way(service, path, points=30):
    """Wait until that many points are stored."""
    eventually(lambda: progress(service, path)["stored_points"] >= points, interval=0.02)
    return path


@contextmanager
def held_up(service, folder, name):
    """Submits a rod, and keeps a worker amid level 5 while the block runs: the job cannot end."""
    (folder / "hold").touch()
    try:
        path = service.submit(rod(name))
        eventually(lambda: spy.holders(folder, name) and service.get(path)["level"] == 4)
        yield path
    finally:
        (folder / "hold").unlink()
