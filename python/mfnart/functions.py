"""Functions for `Solver.apply`. They combine with numbers and with each other by + - * /, and by calling:

    from mfnart.functions import exp, z
    fermi = 1 / (1 + exp(5 * (z - 0.3)))
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass

__all__ = ["Function", "exp", "invsqrt", "log", "phi", "rational", "sqrt", "z"]

_ADD, _MULTIPLY, _DIVIDE, _COMPOSE = range(4)  # SLEPc's FNCombineType


@dataclass(frozen=True)
class Function:
    """A function of one complex variable, as a tree of SLEPc's FN types."""
    kind: str
    index: int = 0  # of a phi function, or the way in which the children combine
    numerator: tuple[float, ...] = ()
    denominator: tuple[float, ...] = ()
    children: tuple[Function, ...] = ()

    def __call__(self, inner: Function) -> Function:
        return _combine(_COMPOSE, inner, self)

    def __add__(self, other: Function | float) -> Function:
        return _combine(_ADD, self, other)

    def __mul__(self, other: Function | float) -> Function:
        return _combine(_MULTIPLY, self, other)

    def __truediv__(self, other: Function | float) -> Function:
        return _combine(_DIVIDE, self, other)

    def __radd__(self, other: float) -> Function:
        return self + other

    def __rmul__(self, other: float) -> Function:
        return self * other

    def __rtruediv__(self, other: float) -> Function:
        return _combine(_DIVIDE, other, self)

    def __neg__(self) -> Function:
        return -1 * self

    def __sub__(self, other: Function | float) -> Function:
        return self + -other

    def __rsub__(self, other: float) -> Function:
        return -self + other


def _combine(way: int, *operands: Function | float) -> Function:
    return Function("combine", way, children=tuple(f if isinstance(f, Function) else rational([f]) for f in operands))


def rational(numerator: Sequence[float], denominator: Sequence[float] = (1,)) -> Function:
    """The quotient of two polynomials with real coefficients, the highest power first."""
    if any(complex(c).imag for c in (*numerator, *denominator)):
        raise ValueError("the coefficients of a function must be real; put a complex factor or shift into the matrix")
    if not len(numerator) or not any(denominator):
        raise ValueError("a rational function needs a numerator, and a denominator that is not zero")
    return Function("rational", numerator=tuple(complex(c).real for c in numerator),
                    denominator=tuple(complex(c).real for c in denominator))


def phi(index: int) -> Function:
    """phi_0 is exp, and phi_k(z) = (phi_(k-1)(z) - 1/(k-1)!) / z."""
    if operator.index(index) < 0:
        raise ValueError("the index of a phi function cannot be negative")
    return Function("phi", index)


z = rational([1, 0])
exp = Function("exp")
sqrt = Function("sqrt")
invsqrt = Function("invsqrt")
log = Function("log")
