"""The terms of the paper's program, with the input v measured from the nominal one."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safe_stab_ros.analysis.enclosure.affine import Affine
from safe_stab_ros.analysis.program.projections import Projections, project_all
from safe_stab_ros.model.arrays import Matrix, Vector


@dataclass(frozen=True)
class Terms:
    """At N states, in floats. The K rows are normals . v <= bounds: k barriers, then the limits."""

    v: Vector  # V
    drift: Vector  # L_f V
    b: Matrix  # L_g V, (N, m)
    normals: Matrix  # -L_g h for a barrier, (N, K, m)
    bounds: Matrix  # L_f h + alpha h for a barrier, (N, K)
    margins: Matrix  # the least of h, psi_1, ... for each barrier, (N, k)
    f: Matrix  # with g u_nom included, (N, n)
    g: Matrix  # (N, n, m)
    nominal: Matrix  # u_nom, (N, m)

    def __getitem__(self, states: Any) -> "Terms":
        return Terms(*(getattr(self, field.name)[states] for field in fields(self)))

    @property
    def margin(self) -> Vector:
        """The smallest barrier value: the state is safe where it is >= 0."""
        return np.asarray(self.margins.min(axis=1, initial=np.inf))

    def command(self, epsilon: float) -> Projections:
        """Return the safety QP's input: the projection of -L_g V / epsilon on the rows."""
        return project_all(-self.b / epsilon, self.normals, self.bounds)

    def along(self, inputs: Matrix) -> Matrix:
        """Return g v for each state's input v."""
        return np.asarray(np.einsum("nim,nm->ni", self.g, inputs))

    def refutes(self, epsilon: float) -> NDArray[np.bool_]:
        """Tell which states are safe, yet have no allowed input or V' >= 0."""
        command = self.command(epsilon)
        rate = self.drift + (self.b * command.inputs).sum(axis=1)
        defined = np.isfinite(self.drift + self.bounds.sum(axis=1) + self.normals.sum(axis=(1, 2)))
        return np.asarray((self.margin >= 0.0) & defined & ~(command.feasible & (rate < 0.0)))


@dataclass(frozen=True)
class BoxTerms:
    """The same terms, enclosed on N boxes. A list has one entry for each input."""

    drift: Affine
    b: list[Affine]
    normals: list[Affine]  # each with K columns
    bounds: Affine  # with any cushion that the controller may take off
    unsafe: NDArray[np.bool_]  # proved to hold no safe state
    fault: NDArray[np.int_]  # a Hypothesis about the formulas that may fail on the box, or 0
    barriers: int  # the number of rows that are not limits
    # For a held command, V changes at a mean rate of at most drift + (b + extra).v + curvature.v^2.
    extra: list[Affine] | None = None
    curvature: Matrix | None = None  # (N, m)

    def __getitem__(self, boxes: NDArray[np.intp]) -> "BoxTerms":
        def part(value: Affine) -> Affine:
            return value.select(lambda array: array.take(boxes, axis=-2))

        return BoxTerms(
            part(self.drift),
            [part(value) for value in self.b],
            [part(value) for value in self.normals],
            part(self.bounds),
            self.unsafe[boxes],
            self.fault[boxes],
            self.barriers,
            None if self.extra is None else [part(value) for value in self.extra],
            None if self.curvature is None else self.curvature[boxes],
        )

    def row(self, rows: NDArray[np.intp]) -> "BoxTerms":
        """Keep only one row for each box."""

        def part(value: Affine) -> Affine:
            return value.select(lambda array: array[..., np.arange(len(rows)), rows, None])

        return replace(self, normals=[part(a) for a in self.normals], bounds=part(self.bounds))

    def excess(self, inputs: list[Affine]) -> Affine:
        """Enclose normals . v - bounds. The input v is allowed where that is <= 0."""
        total = -self.bounds
        for normal, value in zip(self.normals, inputs):
            total = total + normal * value
        return total
