"""exp(tA) b and other functions of a large matrix times a vector.

`expm_multiply` stands in for SciPy's function of that name. `Solver` keeps a matrix between calls, and offers sources,
mass matrices, second-order equations and the functions of `mfnart.functions`.
"""

from ._launch import settings_for_a_lone_process

try:
    with settings_for_a_lone_process():  # UCX reads some of its variables as it is loaded
        from . import _core
except ImportError as error:
    raise ImportError(f"mfnart's compiled part cannot be loaded ({error}). It works only with the PETSc and SLEPc "
                      "that it was built for: install it again from source, with pip") from error

from . import functions
from ._errors import AccuracyWarning, SolverError
from ._scipy import expm_multiply
from ._solver import Solver

__version__: str = _core.VERSION
__all__ = ["AccuracyWarning", "Solver", "SolverError", "expm_multiply", "functions"]
