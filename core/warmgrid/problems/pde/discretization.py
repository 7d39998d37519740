"""Everything that gives a coefficient vector its meaning: mesh, dof order and field modes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from scipy.sparse import csr_array

from warmgrid.fem import NodalValues, Space, Transfer, WeakForm
from warmgrid.inputs.fields import FieldModes, karhunen_loeve
from warmgrid.mesh.mesh import MESH_FORMAT, Mesh
from warmgrid.mesh.refinement import divided
from warmgrid.problems.assessment import MeshAssessment, Resolution
from warmgrid.problems.interface import BatchSolver, Discretization, DofMesh
from warmgrid.problems.pde.mesh_error.estimate import assess
from warmgrid.problems.pde.mesh_error.resolution import resolution_of
from warmgrid.problems.reduced import ReducedModel
from warmgrid.spec import BaseSpec

if TYPE_CHECKING:
    from warmgrid.problems.pde.problem import PdeProblem


class FiniteElements(Discretization):
    """A problem in one space, with its random fields' modes at that space's nodes.

    Unless they are given, ``unknowns`` are counted at their first use, and ``fields`` are then
    expanded on ``coarsest``: the mesh that this one is a refinement of, or else its own.
    """

    def __init__(
        self,
        problem: "PdeProblem[Any]",
        space: Space,
        fields: dict[str, FieldModes] | None = None,
        unknowns: int | None = None,
        coarsest: Mesh | None = None,
    ) -> None:
        self.problem, self.space = problem, space
        self.dofs = problem.states * space.dofs
        self._fields, self._unknowns, self.coarsest = fields, unknowns, coarsest or space.mesh

    @property
    def fields(self) -> dict[str, FieldModes]:
        if self._fields is None:
            mesh, x = self.coarsest, self.space.coordinates
            self._fields = {f.name: karhunen_loeve(f, mesh, x) for f in self.problem.spec.fields}
        return self._fields

    @property
    def unknowns(self) -> int:
        if self._unknowns is None:
            self._unknowns = self.problem.states * self.weak_form().numbering.unknowns
        return self._unknowns

    @property
    def variance_captured(self) -> dict[str, float]:
        return {name: field.variance_captured for name, field in self.fields.items()}

    @classmethod
    def on(cls, problem: "PdeProblem[Any]", mesh: Mesh) -> "FiniteElements":
        return cls(problem, problem.space(mesh, problem.equation.degree))

    @property
    def upload(self) -> Mesh | None:
        return None if self.problem.upload is None else self.space.mesh

    def posing(self, spec: BaseSpec) -> "FiniteElements":
        """For a spec with the same equation and inputs, but other quantities or solver options."""
        return FiniteElements(self.problem.posing(spec), self.space, self.fields, self._unknowns)

    def refined(self) -> tuple["FiniteElements", Transfer]:
        """With half the cell size, and the transfer to there. The random fields stay the same."""
        transfer = Transfer.to_refined(self.space)
        return FiniteElements(self.problem, transfer.target, self._carry_fields(transfer)), transfer

    def quadratic(self) -> tuple["FiniteElements", Transfer]:
        """With degree 2 on the same mesh, and the transfer to there."""
        transfer = Transfer.to_quadratic(self.space)
        return FiniteElements(self.problem, transfer.target, self._carry_fields(transfer)), transfer

    def with_modes_of(self, coarser: "FiniteElements") -> "FiniteElements":
        """With the random fields of ``coarser``, and the detail that lies between its nodes."""
        return FiniteElements(self.problem, self.space, None, self._unknowns, coarser.coarsest)

    def finer(self) -> tuple["FiniteElements", csr_array]:
        transfer = Transfer.to_refined(self.space)
        fine = FiniteElements(self.problem, transfer.target, coarsest=self.coarsest)
        return fine, transfer.of_dofs(self.problem.states)

    def divided(self, divisions: list[int]) -> "FiniteElements":
        """On the same box with other ``divisions``. The random fields are interpolated."""
        own = self.space
        space = own.alike_on(divided(own.mesh, divisions))
        fields = self._carry_fields(Transfer.between(own, space)) if self.fields else {}
        return FiniteElements(self.problem, space, fields)

    def moved(self, mesh: Mesh) -> "FiniteElements":
        """With the same dofs and random fields, on a ``mesh`` whose nodes lie elsewhere."""
        return FiniteElements(
            self.problem, self.space.moved(mesh), self.fields, self.unknowns
        ).with_modes_of(self)

    def weak_form(self) -> WeakForm:
        modes = {name: field.modes for name, field in self.fields.items()}
        return self.problem.weak_form(self.space, modes)

    def solver(self) -> BatchSolver:
        return self.problem.solver(self.weak_form())

    def reduced_model(self) -> ReducedModel | None:
        return self.problem.reduced_model(self.weak_form())

    def mesh_error(self, solver: BatchSolver | None = None) -> MeshAssessment:
        return assess(self, solver)

    def resolution(self) -> Resolution:
        return resolution_of(self)

    def dof_mesh(self) -> DofMesh:
        space = self.space
        cell_type = space.basis.cell_type
        return DofMesh(space.coordinates.copy(), space.cells.copy(), cell_type, space.degree)

    def derivation(self, name: str) -> NodalValues:
        form = self.weak_form()
        meanings = [form.scope.definitions[part] for part in self.problem.derived_fields[name]]
        return NodalValues(form, meanings)

    def to_bytes(self) -> bytes:
        return MESH_FORMAT.pack(*self.parts())

    def parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The header and the arrays that are stored."""
        space = self.space
        header, arrays = space.mesh.parts()
        header |= {
            "degree": space.degree,
            "unknowns": self.unknowns,
            "fields": self.variance_captured,
        }
        if self.upload is not None and not self.upload.exact_case:
            header["any_case"] = True
        if space.degree > 1:
            arrays |= {"coordinates": space.coordinates, "cell_dofs": space.cells}
        for k, field in enumerate(self.fields.values()):
            arrays |= {f"modes_{k}": field.modes, f"eigenvalues_{k}": field.eigenvalues}
        return header, arrays

    @classmethod
    def from_bytes(cls, problem: "PdeProblem[Any]", data: bytes) -> "FiniteElements":
        return cls.from_parts(problem, *MESH_FORMAT.unpack(data))

    @classmethod
    def from_parts(
        cls, problem: "PdeProblem[Any]", header: dict[str, Any], arrays: dict[str, Any]
    ) -> "FiniteElements":
        mesh = replace(Mesh.from_parts(header, arrays), exact_case="any_case" not in header)
        coordinates = arrays.get("coordinates", mesh.nodes)
        cells = arrays.get("cell_dofs", mesh.cells)
        axisymmetric = problem.equation.axisymmetric
        space = Space(mesh, header["degree"], problem.components, coordinates, cells, axisymmetric)
        fields = {
            name: FieldModes(arrays[f"modes_{k}"], arrays[f"eigenvalues_{k}"], captured)
            for k, (name, captured) in enumerate(header["fields"].items())
        }
        return cls(problem, space, fields, header["unknowns"])

    def _carry_fields(self, transfer: Transfer) -> dict[str, FieldModes]:
        return {n: replace(field, modes=transfer(field.modes)) for n, field in self.fields.items()}
