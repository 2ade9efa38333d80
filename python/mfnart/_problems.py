"""The kinds of problem, and the library's solves that each takes along one ray of time."""

from __future__ import annotations

import cmath
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import ArrayBatch
from ._equation import Batch, Form
from ._runtime import SCALAR
from ._times import Ray
from .functions import Function, exp, rational

if TYPE_CHECKING:
    Solve = Callable[[_core._Call], _core._Outcome]


@dataclass(frozen=True)
class Leg:
    """The part of a call that lies on one ray, and the MFN that takes it."""
    mfn: _core.Handle
    form: Form
    batch: Batch
    ray: Ray

    @property
    def times(self) -> NDArray[Any]:
        """The real form has the phase in its matrix."""
        in_matrix = self.batch.in_real_form or self.ray.phase == 1
        return (self.ray.lengths if in_matrix else self.ray.phase * self.ray.lengths).astype(SCALAR)

    def results(self, which: int, column: int) -> list[_core.Handle]:
        return [self.batch.result(which, place, column) for place in self.ray.places]


class Problem:
    results = 1
    order = 1  # rounding acts on the result as ||A|| t^order does
    normalize = False
    may_shift = False  # whether a multiple of the identity can be taken out of A

    def solves(self, leg: Leg) -> list[Solve]:
        raise NotImplementedError

    def finish(self, leg: Leg) -> None:
        """After the leg's solves."""


class Application(Problem):
    """f(tA) b, for each time apart and all columns together."""

    def __init__(self, function: Function) -> None:
        self.function = function

    def solves(self, leg: Leg) -> list[Solve]:
        return [partial(self._solve, leg, index) for index in range(len(leg.ray.places))]

    def _solve(self, leg: Leg, index: int, call: _core._Call) -> _core._Outcome:
        def convert(f: Function) -> _core.Handle:
            return _core.function(leg.mfn, f.kind, f.index, np.array(f.numerator, SCALAR),
                                  np.array(f.denominator, SCALAR), *map(convert, f.children))

        function, t = self.function, leg.times[index:index + 1]
        if t == 0:  # which SLEPc refuses as a scale
            function, t = function(rational([0])), t + 1
        column = 0 if leg.batch.columns == 1 else None
        b = leg.batch.given(column)[0]
        assert b is not None
        return _core.apply(call, convert(function), t, b, leg.batch.result(0, leg.ray.places[index], column))


class FirstOrder(Problem):
    """M y' = A y + sources, for each column apart and all times together."""

    def __init__(self, has_sources: bool, normalize: bool) -> None:
        self.may_shift, self.normalize = not has_sources, normalize
        self.log_norms: dict[tuple[int, int], float] = {}  # by time and column

    def solves(self, leg: Leg) -> list[Solve]:
        if isinstance(leg.batch, ArrayBatch):
            leg.batch.turn(leg.form.phase)
        if leg.batch.columns > 1 and len(leg.times) == 1 and leg.times[0] and self.may_shift and not self.normalize:
            return Application(exp).solves(leg)
        return [partial(self._solve, leg, column) for column in range(leg.batch.columns)]

    def _solve(self, leg: Leg, column: int, call: _core._Call) -> _core._Outcome:
        log_norms = np.empty(len(leg.times) if self.normalize else 0)
        outcome = _core.first_order(call, leg.batch.given(column), leg.times, leg.results(0, column), log_norms)
        self.log_norms.update(((place, column), value) for place, value in zip(leg.ray.places, log_norms))
        return outcome

    def finish(self, leg: Leg) -> None:
        if leg.form.shift and isinstance(leg.batch, ArrayBatch):
            for place, t in zip(leg.ray.places, leg.times.tolist()):
                exponent = complex(leg.form.shift * t)
                for column in range(leg.batch.columns if self.normalize else 0):
                    self.log_norms[place, column] += exponent.real
                leg.batch.scale(place, cmath.exp(1j * exponent.imag if self.normalize else exponent))


class SecondOrder(Problem):
    """M u'' + C u' = A u + g."""
    results = order = 2

    def solves(self, leg: Leg) -> list[Solve]:
        return [partial(self._solve, leg, column) for column in range(leg.batch.columns)]

    def _solve(self, leg: Leg, column: int, call: _core._Call) -> _core._Outcome:
        return _core.second_order(call, leg.batch.given(column), leg.times, leg.results(0, column),
                                  leg.results(1, column))
