"""The tolerance that stands for "as accurate as rounding allows", and what the solver's messages mean for it."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

EPSILON = float(np.finfo(float).eps)

# The library estimates the rounding of a solve at a few eps for its sums, and eps/4 to eps ||tA|| for its products. It
# declines a tolerance below that estimate.
SUM_ROUNDING, PRODUCT_ROUNDING = 48 * EPSILON, 2 * EPSILON

# A stiffer problem than this allows for goes to shift-and-invert, whose rounding does not grow with ||tA||.
LOOSEST_FIRST = 1e-10

# A declined tolerance is raised by this factor, or to the second times the rounding that the solver has met.
LEAST_STEP, MARGIN = 8, 4

# Half the digits. Nobody has asked for a number of them, so only a result with fewer draws a warning.
NOTEWORTHY = 1.5e-8

# Beyond this a result is of no use.
LOOSEST = 1e-3


class Outcome(NamedTuple):
    converged: bool
    message: str
    error_bound: float
    products: int
    linear_solves: int


def first_tolerance(size: float) -> float:
    """size is ||tA||. One that is not finite is left for the solver to name."""
    return min(LOOSEST_FIRST, SUM_ROUNDING + PRODUCT_ROUNDING * size)


def _stated_error(message: str) -> float | None:
    match = re.search(r"(?:come to|about) (\d\.\de[-+]\d+)", message)
    return float(match[1]) if match else None


def solve_closely(solve: Callable[[float], Outcome], tol: float) -> Outcome:
    """Raises the tolerance for as long as the solver declines on its account. Keeps only a warning that matters."""
    outcome = solve(tol)
    while not outcome.converged and re.search("loosen -mfn_tol|relative residual", outcome.message):
        tol = max(LEAST_STEP * tol, MARGIN * (_stated_error(outcome.message) or 0))
        if not tol <= LOOSEST:
            break
        outcome = solve(tol)
    if not outcome.converged:
        return outcome
    error = _stated_error(outcome.message)
    if outcome.message and (error is None or error > NOTEWORTHY):
        return outcome
    return outcome._replace(message=f"Rounding leaves an error of about {outcome.error_bound:.1e} of the result's norm"
                            if outcome.error_bound > NOTEWORTHY else "")
