"""Equations and vectors of petsc4py, on the ranks of their communicator. Nothing is copied or converted."""

import ctypes
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

from numpy.typing import NDArray

from . import _core
from ._equation import Form
from ._errors import SolverError
from ._runtime import INDEX, SCALAR


def _petsc() -> Any:
    """Whoever has one of its objects has imported it."""
    return sys.modules.get("petsc4py.PETSc")


def is_mat(value: object) -> bool:
    return _petsc() is not None and isinstance(value, _petsc().Mat)


@cache
def check_same_petsc() -> None:
    """Objects of another build of PETSc would crash this one."""
    theirs, ours = (ctypes.cast(ctypes.CDLL(module.__file__).PetscInitialize, ctypes.c_void_p).value
                    for module in (_petsc(), _core))
    if theirs != ours:
        raise SolverError(f"petsc4py in {_petsc().__file__} uses another PETSc than mfnart, which has {SCALAR} scalars "
                          f"and {INDEX} indices; install mfnart again with PETSC_DIR and SLEPC_DIR set to petsc4py's")


class PetscBatch:
    in_real_form = False

    def __init__(self, vectors: Sequence[Any], times: NDArray[Any], results: int) -> None:
        present = [vector for vector in vectors if vector is not None]
        model = present[0]
        self.is_block = is_mat(model)
        if not all(is_mat(b) and "dense" in b.getType() if self.is_block else isinstance(b, _petsc().Vec)
                   for b in present):
            raise TypeError("a petsc4py Mat goes with petsc4py's vectors: all of them Vecs, or all dense Mats")
        self.handles = [None if vector is None else _core.borrow(vector.handle) for vector in vectors]
        if any(vector.getSize() != model.getSize() for vector in present):
            raise ValueError("the vectors must have one shape")
        if not _core.IS_COMPLEX and times.imag.any():
            raise ValueError("with petsc4py's objects, a complex time needs a complex PETSc")
        self.vectors, self.is_sequence = vectors, times.ndim > 0
        self.columns = model.getSize()[1] if self.is_block else 1
        self.results = [[model.duplicate() for _ in range(times.size)] for _ in range(results)]
        self.is_empty = not (times.size and self.columns)

    def given(self, column: int | None) -> list[_core.Handle | None]:
        if column is None or not self.is_block:
            return self.handles
        columns = [None if block is None else block.getColumnVector(column) for block in self.vectors]
        return [None if vector is None else _core.borrow(vector.handle) for vector in columns]

    def result(self, which: int, time: int, column: int | None) -> _core.Handle:
        x = self.results[which][time]
        if column is not None and self.is_block:
            x = _petsc().Vec().createWithArray(x.getDenseArray()[:, column], x.getSizes()[0], comm=x.getComm())
        return _core.borrow(x.handle)

    def collect(self, which: int) -> Any:
        for block in self.results[which] if self.is_block else ():
            block.assemble()
        return self.results[which] if self.is_sequence else self.results[which][0]


class PetscEquation:
    def __init__(self, A: Any, mass: Any, damping: Any) -> None:
        if not all(matrix is None or is_mat(matrix) for matrix in (mass, damping)):
            raise TypeError("beside a petsc4py Mat, the mass and damping matrices must be Mats too")
        self.matrices = (_core.borrow(A.handle), None if mass is None else _core.borrow(mass.handle),
                         None if damping is None else _core.borrow(damping.handle))
        rows, columns = A.getSize()
        if rows != columns:
            raise ValueError(f"expected A to be like a square matrix, not of shape {(rows, columns)}")
        if any(matrix is not None and matrix.getSize() != (rows, rows) for matrix in (mass, damping)):
            raise ValueError("the mass and damping matrices must have the shape of A")
        self.is_first_rank = A.getComm().getRank() == 0

    def batch(self, vectors: Sequence[Any], times: NDArray[Any], results: int) -> PetscBatch:
        return PetscBatch(vectors, times, results)

    def shift(self, phase: complex | None, length: float) -> complex:
        return 0

    def form(self, phase: complex | None, shift: complex) -> Form:
        return Form(self.matrices)

    def norm(self, form: Form) -> float:
        return _core.estimate_norm(*form.matrices[:2])
