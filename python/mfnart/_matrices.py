"""A matrix of NumPy's or SciPy's, and the Mat that stands for it.

A real PETSc takes complex data in real form: an entry x + iy becomes the block [x -y; y x] without its zeros. The
unknowns are taken in runs, each with its real parts first and then its imaginary ones. Runs of one are NumPy's own
layout, which suits an operator. Long runs keep a matrix's diagonals whole, as the packed copy likes them.
"""

import weakref
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._runtime import INDEX, SCALAR

Product = Callable[[bytearray], NDArray[Any]]

# Few rows lie at the end of a run, and the band stays narrow enough for the cache.
LONG_RUN = 4096

# Within this fraction of a multiple of the identity, a matrix gains digits and time if that is taken out.
NEAR = 0.25
SAMPLED_ROWS = 100


def regrouped(vectors: NDArray[Any], run: int, back: bool = False) -> NDArray[Any]:
    """Complex vectors, along the last axis, in the layout of the real form; or back from it."""
    if run == 1:
        return vectors
    result = np.empty_like(vectors)
    size = vectors.shape[-1]
    for part, length in (slice(size - size % run), run), (slice(size - size % run, size), size % run or 1):
        plain, runs = (array[..., part].view(float) for array in ((result, vectors) if back else (vectors, result)))
        count = plain.shape[-1] // (2 * length)
        plain = plain.reshape(*vectors.shape[:-1], count, length, 2)
        runs = runs.reshape(*vectors.shape[:-1], count, 2, length).swapaxes(-1, -2)
        np.copyto(*((plain, runs) if back else (runs, plain)))
    return result


def is_sparse(value: object) -> bool:
    """By its methods, since importing SciPy takes longer than many a solve."""
    return hasattr(value, "tocsr")


def numeric(dtype: Any, name: str) -> np.dtype[Any]:
    if np.dtype(dtype).kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {dtype}")
    return np.dtype(dtype)


def _order(shape: tuple[int, ...], name: str) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"expected {name} to be like a square matrix, not of shape {shape}")
    return int(shape[0])


def _check_count(count: int) -> None:
    if count >= 1 << 8 * INDEX.itemsize - 1:
        raise ValueError(f"{count} rows or entries need a PETSc with 64-bit indices")


def _is_near_centre(norm: float, low: complex, high: complex) -> bool:
    centre = abs(low + high) / 2
    return max(norm - centre, abs(high - low) / 2) < NEAR * centre


class Assembled:
    """A matrix in CSR form. Without `copy` it may share the caller's arrays, which are never changed."""

    def __init__(self, matrix: Any, name: str, copy: bool) -> None:
        self.size = _order(matrix.shape, name)
        self.dtype = numeric(matrix.dtype, name)
        if is_sparse(matrix):
            matrix = matrix.tocsr()
            if not self._take(matrix.indptr, matrix.indices, matrix.data, copy):
                matrix = matrix.astype(self.rows[2].dtype, copy=True)
                matrix.has_sorted_indices = matrix.has_canonical_format = False
                matrix.sum_duplicates()
                self._take(matrix.indptr, matrix.indices, matrix.data, False)
        else:
            stored = matrix != 0
            columns = np.broadcast_to(np.arange(self.size, dtype=INDEX), matrix.shape)
            self._take(np.append(0, stored.sum(axis=1).cumsum()), columns[stored], matrix[stored], False)

    def _take(self, starts: NDArray[Any], columns: NDArray[Any], values: NDArray[Any], copy: bool) -> bool:
        """Says whether the columns of each row ascend, as PETSc needs."""
        def convert(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
            return array.astype(dtype, order="C", copy=copy or not array.flags.behaved)

        _check_count(max(self.size, len(values)))
        if len(starts) != self.size + 1 or len(columns) != len(values):
            raise ValueError("the arrays of the sparse matrix do not fit its shape")
        self.rows = (convert(starts, INDEX), convert(columns, INDEX),
                     convert(values, complex if self.dtype.kind == "c" else float))
        return _core.check(self.rows)

    @cached_property
    def _survey(self) -> tuple[float, complex, complex]:
        return _core.survey(self.rows, 1)

    @property
    def norm(self) -> float:
        return self._survey[0]

    @property
    def centre(self) -> complex:
        return sum(self._survey[1:]) / 2

    @cached_property
    def is_near_centre(self) -> bool:
        """For most matrices a sample of the rows shows that it is not."""
        sample = _core.survey(self.rows, self.size // SAMPLED_ROWS + 1)
        return _is_near_centre(*sample) and _is_near_centre(*self._survey)

    def native(self, shift: complex = 0) -> _core.Handle:
        """Of A - shift. Only a matrix that is near its centre has a shift, and that has all its diagonal entries."""
        starts, columns, values = self.rows
        values = values.astype(SCALAR, copy=bool(shift))
        if shift:
            values[columns == np.repeat(np.arange(self.size), np.diff(starts))] -= shift if shift.imag else shift.real
        return _core.sparse(starts, columns, values)

    def real_form(self, phase: complex, shift: complex, run: int) -> _core.Handle:
        """Of phase A - shift."""
        _check_count(2 * self.size)
        room = 4 * (len(self.rows[1]) + self.size) + 2  # what is not used is never touched, and costs no memory
        starts, columns, values = np.empty(2 * self.size + 1, INDEX), np.empty(room, INDEX), np.empty(room)
        _check_count(_core.real_form(self.rows, phase.real, phase.imag, shift.real, shift.imag, run,
                                     (starts, columns, values)))
        return _core.sparse(starts, columns, values)


class Operator:
    """A matrix that is known by its products."""

    is_near_centre = False

    def __init__(self, operator: Any, name: str, trace: complex | None) -> None:
        self.operator, self.name = operator, name
        self.size = _order(operator.shape, name)
        dtype = getattr(operator, "dtype", None)
        self.dtype = numeric(np.asarray(operator.matvec(np.zeros(self.size))).dtype if dtype is None else dtype, name)
        self.products: dict[object, Product] = {}
        self.centre = complex(trace or 0) / (self.size or 1)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"products": {}}

    def _image(self, x: NDArray[Any]) -> NDArray[Any]:
        y = np.asarray(self.operator.matvec(x))
        if y.size != self.size:
            raise ValueError(f"{self.name} has returned a product of shape {y.shape} for a vector of {self.size}")
        if y.dtype.kind == "c" and self.dtype.kind != "c":
            if y.imag.any():
                raise TypeError(f"{self.name} has returned a complex product, but its dtype is {self.dtype}")
            y = y.real
        return y.reshape(self.size)

    def _multiply(self, x: NDArray[Any]) -> NDArray[Any]:
        """A real operator sees only real vectors."""
        if x.dtype.kind != "c" or self.dtype.kind == "c":
            return self._image(x)
        y = np.zeros(self.size, complex)
        if x.real.any():
            y.real = self._image(x.real.copy())
        if x.imag.any():
            y.imag = self._image(x.imag.copy())
        return y

    def _shell(self, size: int, form: object, product: Product) -> _core.Handle:
        """The garbage collector cannot see into a handle, so the reference that counts is kept here."""
        _check_count(size)
        return _core.shell(size, weakref.proxy(self.products.setdefault(form, product)))

    def native(self, shift: complex = 0) -> _core.Handle:
        assert not shift
        return self._shell(self.size, None,
                           lambda x: np.ascontiguousarray(self._multiply(np.frombuffer(x, SCALAR)), SCALAR))

    def real_form(self, phase: complex, shift: complex, run: int) -> _core.Handle:
        assert run == 1

        def product(entries: bytearray) -> NDArray[Any]:
            x = np.frombuffer(entries, complex)
            y = -shift * x if shift else None  # before the operator can change x
            image = self._multiply(x).astype(complex, order="C", copy=False)
            image = image if phase == 1 else phase * image
            return image if y is None else np.add(image, y, out=y)

        return self._shell(2 * self.size, (phase, shift), product)


def as_matrix(matrix: Any, name: str, copy: bool, trace: complex | None = None) -> Assembled | Operator:
    if hasattr(matrix, "to_scipy_sparse"):  # of pydata's sparse
        matrix = matrix.to_scipy_sparse()
    if is_sparse(matrix):
        return Assembled(matrix, name, copy)
    if hasattr(matrix, "matvec"):
        return Operator(matrix, name, trace)
    return Assembled(np.asarray(matrix), name, copy)
