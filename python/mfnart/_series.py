"""exp(A) B from its Taylor series, for a dense array of small norm. That takes less time than making a Mat of it.

With r >= ||A||_2, the terms after the k-th fall faster than the powers of r / (k + 1), which bounds the truncation. No
rounding error can grow by more than exp(r). A problem for which these bounds are too weak is left to the library.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._accuracy import EPSILON, NOTEWORTHY

Array = NDArray[Any]

# Beyond this order, a product of two matrices costs more than the series would save.
LARGEST_SQUARED = 256

# The terms may exceed their sum by this factor. Those of an oscillation over the following radius stay below it.
MOST_CANCELLATION, STEP_RADIUS = 24, 3

# The additions of all steps together round by at most this many eps.
ADDITIONS = 100

# Within these no square of a term overflows or underflows, nor does the result.
SMALLEST_NORM, LARGEST_NORM, LARGEST_SHIFT = 1e-100, 1e100, 300


def _norm(X: Array) -> float:
    """Frobenius's."""
    return math.sqrt(np.vdot(X, X).real)


def _column_norms(X: Array) -> list[float]:
    return [_norm(X)] if X.ndim == 1 else list(np.linalg.norm(X, axis=0))


def _radius(A: Array, norm: float, enough: float) -> float:
    """A bound on ||A||_2 that starts from Frobenius's norm. Each squaring takes the root of its greatest excess."""
    radius, excess = norm, math.sqrt(len(A))
    for root in 2, 4:
        if not enough < radius < excess * enough or len(A) > LARGEST_SQUARED:
            break
        A = A.conj().T.dot(A)
        radius, excess = _norm(A) ** (1 / root), math.sqrt(excess)
    return radius


def _sum(A: Array, radius: float, X: Array, steps: int) -> Array | None:
    """None if the terms cancel too much."""
    norms = _column_norms(X)
    for _ in range(steps):
        term, X, moduli = X, X.copy(), abs(X)
        negligible, k, ratio = EPSILON * min(norms), 1, radius / steps
        while ratio >= 1 or _norm(term) * ratio > negligible * (1 - ratio):
            term = A.dot(term)
            term *= 1 / (k * steps)
            X += term
            moduli += abs(term)
            k += 1
            ratio = radius / (k * steps)
        norms = _column_norms(X)
        if any(size > MOST_CANCELLATION * norm for size, norm in zip(_column_norms(moduli), norms)):
            return None
    return X


def _is_plain(array: object) -> bool:
    return isinstance(array, np.ndarray) and array.dtype.kind in "biufc" and array.size > 0


def short_series(A: Any, B: Any, tol: float | None) -> Array | None:
    """None leaves the problem, or a wrong argument, to a Solver."""
    if not (_is_plain(A) and _is_plain(B) and B.ndim in (1, 2) and A.shape == (len(B), len(B))
            and (tol is None or 0 < tol < 1)):
        return None
    dtype, tol = complex if "c" in (A.dtype.kind, B.dtype.kind) else float, tol or NOTEWORTHY
    with np.errstate(all="ignore"):
        A, B = np.array(A, dtype, order="C"), np.asarray(B, dtype)
        diagonal = A.ravel()[::len(A) + 1]
        shift = diagonal.sum() / len(A)
        diagonal -= shift
        norm, starts = _norm(A), _column_norms(B)
        if not (norm < LARGEST_NORM and abs(shift.real) < LARGEST_SHIFT
                and all(SMALLEST_NORM < start < LARGEST_NORM for start in starts)):
            return None
        rounding = EPSILON * (norm + ADDITIONS)
        enough = math.log(min(tol, NOTEWORTHY) / rounding)
        if (radius := _radius(A, norm, enough)) > enough:
            return None
        X = _sum(A, radius, B, 1)
        if X is None and radius > STEP_RADIUS:
            X = _sum(A, radius, B, math.ceil(radius / STEP_RADIUS))
        error = rounding * math.exp(radius)
        if X is None or any(error * start > tol * end for start, end in zip(starts, _column_norms(X))):
            return None
        X *= np.exp(shift)
    return X
