"""A conforming mesh of one cell type, with named regions and boundaries."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from warmgrid.arrays import Floats, Integers
from warmgrid.container import Arrays, Format
from warmgrid.mesh.elements import element
from warmgrid.mesh.geometry import inverse_maps

MESH_FORMAT = Format("mesh", version=1)
"""Also that of a discretization. An upload's id is a hash of these bytes, so they must stay."""
SMALLEST_SIZE = 1e-50
"""Lengths between this and its reciprocal keep volumes and gradients far from overflow."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """A *side* is a facet seen from one cell, numbered cell * (facets of a cell) + facet."""

    nodes: Floats
    """(nodes, dimension)"""
    cells: Integers
    """(cells, vertices), int32, in VTK's order."""
    cell_type: str
    """line, triangle, quad, tetra or hexahedron."""
    exterior: Integers
    """The sides that belong to one cell only, sorted."""
    regions: dict[str, Integers] = field(default_factory=dict)
    """Each region's cells."""
    boundaries: dict[str, Integers] = field(default_factory=dict)
    """Each boundary's sides, sorted. A facet inside the mesh is there with both of its sides."""
    divisions: tuple[int, ...] = ()
    """For a box, the number of intervals along each axis."""
    exact_case: bool = False
    """Whether ``top`` is the bounding box's face even beside a boundary ``Top``.

    That holds in the discretizations of the first release, whose solutions must keep their meaning.
    """
    bends: Floats | None = None
    """(cells, further nodes of degree 2, dimension): how far each lies from its straight place.

    Elements of degree 2 are curved by them. Those of degree 1 follow them only when refined.
    """
    axes: str = "xyz"
    """Those of the file that x1, x2 and x3 lie along."""
    notes: tuple[str, ...] = ()
    """Warnings of what was lost in reading the file."""

    @property
    def dimension(self) -> int:
        return int(self.nodes.shape[1])

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper corner of the bounding box."""
        if self.divisions:
            return self.nodes[0], self.nodes[-1]
        return self.nodes.min(axis=0), self.nodes.max(axis=0)

    @cached_property
    def affine_maps(self) -> tuple[Floats, Floats]:
        """The `inverse_maps` of straight simplices, which all their quadratures share."""
        return inverse_maps(self.cell_type, self.nodes[self.cells], np.empty(0))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Where the cells do not fit together, and how to mend that.

        They follow from the cells and are not stored, so they change no id, and a mesh that an
        older release stored has them too.
        """
        if self.divisions:
            return ()
        # Slow to import, and boxes do without.
        from warmgrid.mesh.conformity.warnings import conformity_warnings

        return self.notes + conformity_warnings(self)

    @property
    def has_own_axes(self) -> bool:
        return not "xyz".startswith(self.axes)

    @property
    def axes_in_words(self) -> str:
        pairs = (
            f"x{k + 1} is the file's {axis}" for k, axis in enumerate(self.axes[: self.dimension])
        )
        return " and ".join(pairs)

    def geometry(self, cells: Integers | slice, degree: int) -> Floats:
        """(cells, nodes, dimension): the vertices, or in a curved mesh all nodes of ``degree``."""
        corners = self.nodes[self.cells[cells]]
        if self.bends is None or degree == 1:
            return corners
        further = element(self.cell_type, 2).nodes[corners.shape[1] :]
        straight = element(self.cell_type, 1).values(further) @ corners
        return np.concatenate([corners, straight + self.bends[cells]], axis=1)

    def split_sides(self, sides: Integers) -> tuple[Integers, Integers]:
        """The cell of each side, and which facet of that cell it is."""
        return np.divmod(sides, len(element(self.cell_type, 1).facets))

    def to_bytes(self) -> bytes:
        return MESH_FORMAT.pack(*self.parts())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Mesh":
        return cls.from_parts(*MESH_FORMAT.unpack(data))

    def parts(self) -> tuple[dict[str, Any], Arrays]:
        """The header and the arrays of the stored form."""
        header: dict[str, Any] = {
            "cell_type": self.cell_type,
            "divisions": self.divisions,
            "regions": list(self.regions),
            "boundaries": list(self.boundaries),
        }
        arrays: Arrays = {"nodes": self.nodes, "cells": self.cells, "exterior": self.exterior}
        arrays |= {f"region_{k}": cells for k, cells in enumerate(self.regions.values())}
        arrays |= {f"boundary_{k}": sides for k, sides in enumerate(self.boundaries.values())}
        header |= {"axes": self.axes} if self.has_own_axes else {}
        header |= {"notes": list(self.notes)} if self.notes else {}
        arrays |= {} if self.bends is None else {"bends": self.bends}
        return header, arrays

    @classmethod
    def from_parts(cls, header: dict[str, Any], arrays: Arrays) -> "Mesh":
        return cls(
            nodes=arrays["nodes"],
            cells=arrays["cells"],
            cell_type=header["cell_type"],
            exterior=arrays["exterior"],
            regions={name: arrays[f"region_{k}"] for k, name in enumerate(header["regions"])},
            boundaries={
                name: arrays[f"boundary_{k}"] for k, name in enumerate(header["boundaries"])
            },
            divisions=tuple(header["divisions"]),
            bends=arrays.get("bends"),
            axes=header.get("axes", "xyz"),
            notes=tuple(header.get("notes", ())),
        )


def place(x: Floats) -> str:
    """A position, for a message."""
    return f"x = ({', '.join(f'{coordinate:.6g}' for coordinate in x)})"
