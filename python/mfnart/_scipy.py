"""The stand-in for scipy.sparse.linalg.expm_multiply."""

from typing import Any

import numpy as np

from ._arrays import ArrayEquation
from ._equation import Equation
from ._matrices import is_sparse
from ._petsc4py import is_mat
from ._progress import Progress
from ._series import short_series
from ._solver import Solver


class _SolverForOneCall(Solver):
    """It may share the caller's arrays."""

    def __init__(self, A: Any, trace: complex | None, tol: float | None, progress: Progress) -> None:
        self.trace = trace
        super().__init__(A, tol=tol, progress=progress)

    def _take(self, A: Any, mass: Any, damping: Any) -> Equation:
        equation = ArrayEquation(A, mass, damping, copy=False, trace=self.trace)
        self.dtype = equation.A.dtype
        return equation


def _like(B: Any, X: Any, dtype: np.dtype[Any]) -> Any:
    """At a single time SciPy keeps the precision of its arguments, and the class of B."""
    X = X.astype(np.result_type(dtype if dtype.kind in "fc" else float, getattr(B, "dtype", X.dtype)), copy=False)
    if is_sparse(B):
        return B.from_numpy(X) if hasattr(B, "from_numpy") else type(B.tocsr())(X).asformat(B.format)
    return X.view(np.matrix) if isinstance(B, np.matrix) else X


def expm_multiply(A: Any, B: Any, start: complex | None = None, stop: complex | None = None, num: int | None = None,
                  endpoint: bool | None = None, traceA: complex | None = None, *, tol: float | None = None,
                  progress: Progress = None) -> Any:
    """exp(A) B, or exp(tA) B for each t in numpy.linspace(start, stop, num, endpoint), as SciPy's function gives it.

    A is a SciPy sparse matrix of any format, a dense array or a LinearOperator, which needs only matvec. B is a vector
    or a matrix, dense or sparse. With times, the result has their number as its first dimension.

    A may also be a petsc4py Mat, with a Vec or a dense Mat for B. The result is one like B, or a list of them.

    traceA is never needed. It can save products with a complex LinearOperator.

    tol is the error relative to the norm of each column of the result. By default it is what rounding allows.

    progress is True for a line on stderr, or a function that is given the fraction done.

    Raises SolverError if the solver declines, as on NaN or overflow. Warns with AccuracyWarning if the result has
    decayed so far that it lacks digits.
    """
    t: Any = 1.0
    if any(argument is not None for argument in (start, stop, num, endpoint)):
        if start is None or stop is None:
            raise TypeError("a sequence of times needs both start and stop")
        t = np.linspace(start, stop, 50 if num is None else num, True if endpoint is None else endpoint)
        if len(t) < 2:
            raise ValueError("at least two time points are required")
    elif (series := short_series(A, B, tol)) is not None:
        if callable(progress):
            progress(1.0)
        return _like(B, series, A.dtype)
    solver = _SolverForOneCall(A, traceA, tol, progress)
    X = solver.exp(B, t)
    if is_mat(A):
        return X
    if np.ndim(t):
        return X.astype(np.result_type(X.dtype, solver.dtype, getattr(B, "dtype", float)), copy=False)
    return _like(B, X, solver.dtype)
