"""What the package raises and warns of."""

import sys
import warnings


class SolverError(RuntimeError):
    """The solver has declined a problem, or PETSc has failed. The message names the cause and a cure."""


class AccuracyWarning(RuntimeWarning):
    """The result has fewer correct digits than were asked for."""


def in_python_terms(message: str) -> str:
    """The library's message, with this package's names for the options that it sets."""
    return message.replace("-mfn_tol", "tol").replace("-mfn_art_normalize", "Solver.normalized()")


def warn(message: str, category: type[Warning]) -> None:
    """The warning names the caller's line, however deep in the package it arises."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
