"""The Solver, which keeps the library's MFNs and runs each problem's solves on them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _runtime
from ._accuracy import Outcome, first_tolerance, solve_closely
from ._arrays import ArrayEquation
from ._equation import Batch, Equation, Form
from ._errors import AccuracyWarning, SolverError, in_python_terms, warn
from ._petsc4py import PetscEquation, check_same_petsc, is_mat
from ._problems import Application, FirstOrder, Leg, Problem, SecondOrder
from ._progress import Meter, Progress
from ._times import Ray, as_times, rays, same_phase
from .functions import Function

if TYPE_CHECKING:
    from ._problems import Solve

# Each holds a copy of the matrix, so those for other phases of t are let go.
MOST_SYSTEMS = 2


class _System(NamedTuple):
    """An MFN, with all that it has learnt of one form of the equation."""
    in_real_form: bool
    form: Form
    mfn: _core.Handle


class Solver:
    """Solves with one matrix, and keeps its packed copy, spectrum and factorisation from call to call.

    A, mass and damping are each a SciPy sparse matrix of any format, a dense array or a LinearOperator; or all are
    petsc4py Mats. Arrays are copied, so later changes to them have no effect. Mats and operators are not.

    tol is the error relative to the norm of the result; None asks for what rounding allows. options are those of the
    library, such as "-mfn_sai -mfn_view". progress is True for a line on stderr, or a function that is given the
    fraction done.

    In every method a vector may be a matrix of columns, and t a sequence of times in any order. The result has the
    shape of t followed by that of the vectors. With petsc4py it is a Vec or a dense Mat, or a list of them.
    """

    error_bound: float = math.nan
    """Of the last call, relative to the norm of the result; the worst of all times and columns."""
    products: int = 0
    """With A, in the last call."""
    linear_solves: int = 0
    """Of shift-and-invert, in the last call."""

    def __init__(self, A: Any, *, mass: Any = None, damping: Any = None, tol: float | None = None, options: str = "",
                 progress: Progress = None) -> None:
        self.tol, self.progress = tol, progress
        self._systems: list[_System] = []
        self._is_solving = False
        self._options_text = _checked(options)
        with _runtime.LOCK:
            if is_mat(A):
                check_same_petsc()
            _runtime.start()
            self._equation: Equation = PetscEquation(A, mass, damping) if is_mat(A) else self._take(A, mass, damping)
            self._options = _core.options(options) if options else None
        self._has_unchecked_options = bool(options)

    def __getstate__(self) -> dict[str, Any]:
        """PETSc's objects stay behind, so a copy learns its matrix anew."""
        return vars(self) | {"_systems": [], "_options": None, "_is_solving": False}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with _runtime.LOCK:
            _runtime.start()
            self._options = _core.options(self._options_text) if self._options_text else None

    def _take(self, A: Any, mass: Any, damping: Any) -> Equation:
        return ArrayEquation(A, mass, damping, copy=True)

    def exp(self, b: Any, t: ArrayLike = 1, *, sources: Sequence[Any] = ()) -> Any:
        """y(t) for M y' = A y + sources[0] + s sources[1] + s^2/2 sources[2] + ..., y(0) = b.

        Without M and sources that is exp(tA) b. Any of the vectors but one may be None, for zero. t may be complex.
        """
        return self._run(FirstOrder(bool(_listed(sources)), False), [b, *sources], t).collect(0)

    def normalized(self, b: Any, t: ArrayLike = 1, *, sources: Sequence[Any] = ()) -> tuple[Any, Any]:
        """As exp, but returns y / ||y|| and log ||y||, however far y lies past overflow or underflow."""
        problem = FirstOrder(bool(_listed(sources)), True)
        batch = self._run(problem, [b, *sources], t)
        log_norms = np.full((np.size(t), batch.columns), -np.inf)
        for place, value in problem.log_norms.items():
            log_norms[place] = value
        return batch.collect(0), log_norms.reshape(np.shape(t) + (batch.columns,) * batch.is_block)[()]

    def apply(self, function: Function, b: Any, t: ArrayLike = 1) -> Any:
        """f(t M^-1 A) b, for a function of `mfnart.functions`."""
        if not isinstance(function, Function):
            raise TypeError(f"the function must be made of those in mfnart.functions, not {function!r}")
        return self._run(Application(function), [b], t).collect(0)

    def second_order(self, u0: Any, v0: Any, t: ArrayLike = 1, *, source: Any = None) -> tuple[Any, Any]:
        """u(t) and u'(t) for M u'' + C u' = A u + source, u(0) = u0, u'(0) = v0, where C is the damping matrix.

        Any of the vectors but one may be None, for zero. t is real.
        """
        if np.iscomplexobj(t):
            raise TypeError("the times of a second-order equation must be real")
        batch = self._run(SecondOrder(), [u0, v0, source], t)
        return batch.collect(0), batch.collect(1)

    def _run(self, problem: Problem, vectors: list[Any], t: ArrayLike) -> Batch:
        if self.tol is not None and not 0 < self.tol < 1:
            raise ValueError(f"tol must lie between 0 and 1, not {self.tol}")
        if all(vector is None for vector in vectors):
            raise ValueError("at least one vector must be given")
        times = as_times(t)
        with _runtime.LOCK:
            if self._is_solving:
                raise RuntimeError("a Solver cannot be called from within its own solve")
            batch = self._equation.batch(vectors, times, problem.results)
            self.error_bound, self.products, self.linear_solves = 0, 0, 0
            if batch.is_empty:
                return batch
            try:
                self._is_solving = True
                messages = self._follow(problem, batch, rays(times))
            except BaseException:
                self.error_bound = math.nan
                self._systems.clear()  # a solve that was cut short may have left vectors locked
                raise
            finally:
                self._is_solving = False
            self._check_options()
        if messages:
            warn(in_python_terms(messages[0]), AccuracyWarning)
        return batch

    def _follow(self, problem: Problem, batch: Batch, all_rays: list[Ray]) -> list[str]:
        """Returns the warnings."""
        messages = []
        with Meter(self.progress, self._equation.is_first_rank) as meter:
            for ray in all_rays:
                phase, length = ray.phase if batch.in_real_form else None, abs(float(ray.lengths[-1]))
                shift = self._equation.shift(phase, length) if problem.may_shift else 0
                system = self._system(phase, shift)
                norm = self._equation.norm(system.form) if self.tol is None else 0
                size = math.prod([norm, *[length] * problem.order])
                leg = Leg(system.mfn, system.form, batch, ray)
                solves = problem.solves(leg)
                for solve in solves:
                    meter.begin(1 / len(all_rays) / len(solves))
                    messages.append(self._solve(solve, system.mfn, problem.normalize, meter, size))
                problem.finish(leg)
        return [message for message in messages if message]

    def _solve(self, solve: Solve, mfn: _core.Handle, normalize: bool, meter: Meter, size: float) -> str:
        def attempt(tol: float) -> Outcome:
            outcome = Outcome(*solve((mfn, self._options, tol, normalize, meter.beat)))
            self.products += outcome.products
            self.linear_solves += outcome.linear_solves
            return outcome

        outcome = solve_closely(attempt, first_tolerance(size)) if self.tol is None else attempt(self.tol)
        if not outcome.converged:
            raise SolverError(in_python_terms(outcome.message))
        self.error_bound = max(self.error_bound, outcome.error_bound)
        return outcome.message

    def _system(self, phase: complex | None, shift: complex) -> _System:
        """phase is that of the real form, or None."""
        for system in self._systems:
            if (system.in_real_form == (phase is not None) and same_phase(system.form.phase, phase or 1)
                    and cmath.isclose(system.form.shift, shift)):
                return system
        del self._systems[MOST_SYSTEMS - 1:]
        form = self._equation.form(phase, shift)
        self._systems.insert(0, _System(phase is not None, form, _core.create(*form.matrices, self._options)))
        return self._systems[0]

    def _check_options(self) -> None:
        """Some are read only during a solve."""
        if self._options is not None and self._has_unchecked_options:
            self._has_unchecked_options = False
            if unused := _core.unused_options(self._options):
                warn(f"The solver has not used {' '.join(unused)}", UserWarning)


def _checked(options: str) -> str:
    """PETSc ignores case, and skips a word without a dash."""
    if not isinstance(options, str):
        raise TypeError(f'options must be one string, such as "-mfn_sai -mfn_view", not {options!r}')
    words = options.lower().split()
    if words and not words[0].startswith("-"):
        raise ValueError(f"an option begins with a dash: -{words[0]}")
    if "-mfn_tol" in words:
        raise ValueError("give the tolerance as tol=, not among the options")
    return options


def _listed(sources: Sequence[Any]) -> Sequence[Any]:
    if not isinstance(sources, (list, tuple)):
        raise TypeError("sources must be a list of vectors; write sources=[g] for a constant one")
    return sources
