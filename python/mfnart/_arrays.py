"""Equations and vectors of NumPy and SciPy. Each process solves its own."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._equation import Form
from ._errors import AccuracyWarning, SolverError, warn
from ._matrices import LONG_RUN, Assembled, Operator, as_matrix, is_sparse, numeric, regrouped
from ._runtime import SCALAR

# The exponential of a shift must stay well within the range of doubles.
LARGEST_EXPONENT = 600


def as_dense(vector: Any) -> NDArray[Any]:
    if type(vector).__module__.startswith("petsc4py"):
        raise TypeError("petsc4py's vectors go with a petsc4py Mat")
    array = np.asarray(vector.todense() if is_sparse(vector) else vector)
    numeric(array.dtype, "a vector")
    if array.ndim not in (1, 2):
        raise ValueError("expected B to be like a matrix or a vector")
    return array


def _scale(columns: NDArray[Any], factor: complex) -> None:
    """The library has not seen this factor, so it cannot have told of overflow or underflow."""
    for largest in abs(columns).max(axis=1).tolist():
        if math.isinf(largest * abs(factor)):
            raise SolverError("The solution overflows; check the sign of t, shorten it, or use Solver.normalized()")
        if largest * abs(factor) < sys.float_info.min <= largest:
            warn("x underflows; use Solver.normalized()", AccuracyWarning)
    columns *= factor


class ArrayBatch:
    def __init__(self, equation: "ArrayEquation", vectors: Sequence[Any], times: NDArray[Any], results: int) -> None:
        size = equation.A.size
        arrays = [None if vector is None else as_dense(vector) for vector in vectors]
        present = [array for array in arrays if array is not None]
        shape = present[0].shape
        if shape[0] != size:
            raise ValueError(f"shapes of matrices A {(size, size)} and B {shape} are incompatible")
        if any(array.shape != shape for array in present):
            raise ValueError(f"the vectors must have one shape, not {[array.shape for array in present]}")
        self.is_complex = equation.is_complex or any(array.dtype.kind == "c" for array in (times, *present))
        self.in_real_form = self.is_complex and not _core.IS_COMPLEX
        self.run = equation.run if self.in_real_form else 1
        self.is_block = len(shape) == 2
        self.columns = shape[1] if self.is_block else 1
        self.shape = times.shape + shape
        dtype = np.dtype(complex) if self.is_complex else SCALAR
        self.inputs = [
            None if array is None else np.require(array.T, dtype, ["C", "A"]).reshape(self.columns, size)
            for array in arrays]
        self.turned = [None if array is None else regrouped(array, self.run) for array in self.inputs]
        self.factors: dict[int, complex] = {}
        self.results = [np.empty((times.size, self.columns, size), dtype) for _ in range(results)]
        self.is_empty = not self.results[0].size

    def _wrap(self, array: NDArray[Any], column: int | None) -> _core.Handle:
        return _core.block(array, self.columns) if column is None else _core.vector(array[column])

    def given(self, column: int | None) -> list[_core.Handle | None]:
        return [None if array is None else self._wrap(array, column) for array in self.turned]

    def result(self, which: int, time: int, column: int | None) -> _core.Handle:
        return self._wrap(self.results[which][time], column)

    def turn(self, phase: complex) -> None:
        """The phase of t goes into the matrix, and its powers into the sources."""
        for j, array in enumerate(self.inputs[1:], 1):
            with np.errstate(invalid="ignore"):  # an Inf is for the library to name
                self.turned[j] = None if array is None else regrouped(array if phase == 1 else phase ** j * array,
                                                                      self.run)

    def scale(self, time: int, factor: complex) -> None:
        self.factors[time] = factor

    def collect(self, which: int) -> NDArray[Any]:
        result = regrouped(self.results[which], self.run, back=True) if self.is_complex else self.results[which].real
        for time, factor in self.factors.items():
            _scale(result[time], factor if self.is_complex else factor.real)
        return np.ascontiguousarray(result.transpose(0, 2, 1)).reshape(self.shape)


class ArrayEquation:
    is_first_rank = True

    def __init__(self, A: Any, mass: Any, damping: Any, copy: bool, trace: complex | None = None) -> None:
        self.A = as_matrix(A, "A", copy, trace)
        self.mass = None if mass is None else as_matrix(mass, "the mass matrix", copy)
        self.damping = None if damping is None else as_matrix(damping, "the damping matrix", copy)
        matrices = [matrix for matrix in (self.A, self.mass, self.damping) if matrix]
        if any(matrix.size != self.A.size for matrix in matrices):
            raise ValueError("the mass and damping matrices must have the shape of A")
        self.is_complex = any(matrix.dtype.kind == "c" for matrix in matrices)
        self.run = LONG_RUN if all(isinstance(matrix, Assembled) for matrix in matrices) else 1

    def batch(self, vectors: Sequence[Any], times: NDArray[Any], results: int) -> ArrayBatch:
        return ArrayBatch(self, vectors, times, results)

    def shift(self, phase: complex | None, length: float) -> complex:
        if self.mass or (phase is None and not self.A.is_near_centre):
            return 0
        centre = self.A.centre * (phase or 1)
        if self.A.is_near_centre and abs(centre * length) < LARGEST_EXPONENT:
            return centre
        # The real form has the conjugate eigenvalues too. They widen the spectrum unless its middle is real.
        return 1j * centre.imag if phase and math.isfinite(centre.imag) else 0

    def form(self, phase: complex | None, shift: complex) -> Form:
        if phase is None:
            mass, damping = (matrix.native() if matrix else None for matrix in (self.mass, self.damping))
            return Form((self.A.native(shift), mass, damping), 1, shift)
        mass, damping = (matrix.real_form(1, 0, self.run) if matrix else None for matrix in (self.mass, self.damping))
        return Form((self.A.real_form(phase, shift, self.run), mass, damping), phase, shift)

    def norm(self, form: Form) -> float:
        if self.mass or isinstance(self.A, Operator):
            return _core.estimate_norm(*form.matrices[:2])
        return abs(self.A.norm - abs(form.shift)) if self.A.is_near_centre else self.A.norm
