"""The compiled part; its source is python/core. Arrays are contiguous, and of PETSc's types unless stated."""

from collections.abc import Callable
from typing import Any, NewType

from numpy.typing import NDArray

Handle = NewType("Handle", object)  # a Mat, Vec, FN, MFN or set of options, which it keeps alive
_Array = NDArray[Any]
_Rows = tuple[_Array, _Array, _Array]  # starts, columns and values of a CSR matrix
_Call = tuple[Handle, Handle | None, float, bool, Callable[[float], None]]  # MFN, options, tol, normalize, heartbeat
_Outcome = tuple[bool, str, float, int, int]  # converged, message, error bound, products, linear solves

VERSION: str
IS_COMPLEX: int
INDEX_BYTES: int

def start(private_world: bool) -> None:
    """With private_world, a PETSc that is started in a running MPI program has this process to itself."""
def check(rows: _Rows) -> bool:
    """Raises ValueError for an index out of range. Says whether each row's columns ascend."""
def survey(rows: _Rows, stride: int) -> tuple[float, complex, complex]:
    """Of the rows at this stride: the norm, and the corners of a box round the diagonal entries.

    Here and in real_form the values may be real or complex.
    """
def real_form(rows: _Rows, phase_real: float, phase_imaginary: float, shift_real: float, shift_imaginary: float,
              run: int, result: _Rows) -> int:
    """Returns the number of entries. The result needs room for 4 (entries + rows) + 2."""
def borrow(address: int) -> Handle: ...
def vector(entries: _Array) -> Handle: ...
def block(entries: _Array, columns: int) -> Handle: ...
def sparse(starts: _Array, columns: _Array, values: _Array) -> Handle: ...
def shell(size: int, product: Callable[[bytearray], _Array]) -> Handle: ...
def estimate_norm(matrix: Handle, mass: Handle | None) -> float: ...
def function(mfn: Handle, kind: str, index: int, numerator: _Array, denominator: _Array,
             *children: Handle) -> Handle: ...
def options(text: str) -> Handle: ...
def unused_options(options: Handle) -> list[str]: ...
def create(matrix: Handle, mass: Handle | None, damping: Handle | None, options: Handle | None) -> Handle: ...
def first_order(call: _Call, b: list[Handle | None], times: _Array, x: list[Handle],
                log_norms: _Array) -> _Outcome: ...
def second_order(call: _Call, given: list[Handle | None], times: _Array, u: list[Handle],
                 v: list[Handle]) -> _Outcome: ...
def apply(call: _Call, function: Handle, t: _Array, b: Handle, x: Handle) -> _Outcome: ...
