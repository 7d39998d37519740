"""Which entries a weak form's matrix has, and which of them each cell adds to."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from warmgrid.arrays import Booleans, Floats, Integers
from warmgrid.fem.assembly.kernels import cells_by_row, number_entries
from warmgrid.fem.forms.integrand import Integrand
from warmgrid.fem.forms.weak_form import WeakForm
from warmgrid.fem.integration.tables import ProductTable


class EntryMap:
    """The entries that the bilinear ``integrands`` need, in a symmetric pattern over all rows.

    An array of entries has `size` rows. First comes the unknowns' own block, in CSR order. Then
    comes the *border*, whose entries have a Dirichlet value in their row or column. The last row
    is no entry: it takes the zeros of pairs that nothing couples, so that kernels need no test.
    """

    def __init__(self, form: WeakForm, integrands: Iterable[Integrand]) -> None:
        self._form = form
        space, unknowns = form.space, form.numbering.unknowns
        rows = form.numbering.cell_rows(range(space.components), slice(None))
        coupled = np.eye(rows.shape[1], dtype=bool)[None]
        for integrand in integrands:
            coupled = coupled | self._couplings(integrand)
        self._coupled = coupled | coupled.swapaxes(1, 2)
        flags = self._coupled.astype(np.uint8, order="C")
        indptr, columns, slots = number_entries(rows, flags, *cells_by_row(rows, space.dofs))

        outside = columns >= unknowns
        outside[indptr[unknowns] :] = True
        border = np.flatnonzero(outside)
        self.size = len(columns) + 1
        self.indices: Integers = columns[~outside]
        starts = indptr[: unknowns + 1]
        self.indptr: Integers = (starts - np.searchsorted(border, starts)).astype(np.uint32)
        moved = np.cumsum(np.append(~outside, False), dtype=np.uint32) - np.uint32(1)
        moved[np.append(border, len(columns))] = np.arange(len(self.indices), self.size)
        # The minimum takes NO_ENTRY to the last row.
        self._slots: Integers = moved[np.minimum(slots, len(columns), out=slots)]
        self._taken: dict[object, Integers] = {}

        self._border_columns = columns[border].astype(np.int64)
        border_rows = np.searchsorted(indptr, border, side="right") - 1
        ones = (np.ones(len(border)), (border_rows, np.arange(len(border))))
        self._add_up_rows = csr_array(ones, shape=(space.dofs, len(border)))

    def slots(self, integrand: Integrand) -> Integers:
        """(cells or sides, columns of the integrand's table): the entry that each adds to."""
        if (self._couplings(integrand) & ~self._coupled).any():
            raise ValueError(f"the term of {integrand.name} needs entries that the matrix lacks")
        slots = self._slots[self._form.quadrature(integrand.on).cells]
        if self._form.space.components == 1:
            return slots
        pairs = self._pairs(ProductTable(integrand.products))
        key = self._form.quadrature(integrand.on), pairs.tobytes()
        if key not in self._taken:
            self._taken[key] = slots.take(pairs, axis=1)
        return self._taken[key]

    def apply_border(self, entries: Floats, u: Floats) -> Floats:
        """The border of the matrix ``entries`` (size, lanes) times ``u`` (rows, lanes)."""
        products = entries[len(self.indices) : -1] * u[self._border_columns]
        return np.asarray(self._add_up_rows @ products)

    def _couplings(self, integrand: Integrand) -> Booleans:
        """(cells that repeat, dofs of a cell, dofs of a cell): the pairs that need an entry."""
        space, table = self._form.space, ProductTable(integrand.products)
        pairs = self._pairs(table)
        used = np.ones((1, len(pairs)), dtype=bool)
        if space.mesh.divisions and integrand.on is None and None not in table.axes:
            # The right angles of a box make some products of derivatives vanish in every block.
            used = np.asarray(table(self._form.quadrature(), slice(None)).any(axis=1))
        size = space.components * len(space.basis.nodes)
        coupled = np.zeros((len(used), size * size), dtype=bool)
        coupled[:, pairs] = used
        return coupled.reshape(-1, size, size)

    def _pairs(self, table: ProductTable) -> Integers:
        """For each column of ``table``, its place in a cell's flattened matrix."""
        shape = (self._form.space.components, len(self._form.space.basis.nodes)) * 2
        places = np.arange(np.prod(shape)).reshape(shape)
        return np.concatenate([places[test, :, trial].ravel() for test, trial in table.blocks])
