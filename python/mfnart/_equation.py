"""What a Solver needs of the user's matrices and vectors, be they NumPy's or petsc4py's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from ._core import Handle


@dataclass(frozen=True)
class Form:
    """The matrices that the library is given: phase A - shift, and the mass and damping matrices or None."""
    matrices: tuple[Handle, Handle | None, Handle | None]
    phase: complex = 1
    shift: complex = 0


class Batch(Protocol):
    """The vectors of one call. It has one or two results, each with a vector for every time and column."""
    columns: int
    is_block: bool  # the vectors came as matrices, even if of one column
    is_empty: bool
    in_real_form: bool

    def given(self, column: int | None) -> list[Handle | None]:
        """A Vec for each of the inputs; for column None, a dense Mat with all columns."""

    def result(self, which: int, time: int, column: int | None) -> Handle:
        """Where the library is to write."""

    def collect(self, which: int) -> Any:
        """The result as the user gets it."""


class Equation(Protocol):
    is_first_rank: bool

    def batch(self, vectors: Sequence[Any], times: NDArray[Any], results: int) -> Batch:
        """The vectors have one shape, and all but one may be None."""

    def shift(self, phase: complex | None, length: float) -> complex:
        """The multiple of the identity that is best taken out of phase A, for times up to this modulus."""

    def form(self, phase: complex | None, shift: complex) -> Form:
        """The real form for times of this phase, or for None the matrices in PETSc's own scalars."""

    def norm(self, form: Form) -> float:
        """Of M^-1 A in this form, roughly."""
