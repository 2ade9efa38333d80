"""Starts MPI and PETSc when they are first needed, and leaves the process as it was."""

import sys
import threading
from functools import cache
from typing import Any

import numpy as np

from . import _core
from ._launch import settings_for_a_lone_process

SCALAR: np.dtype[Any] = np.dtype(complex if _core.IS_COMPLEX else float)
INDEX = np.dtype(f"i{_core.INDEX_BYTES}")

# PETSc is not thread-safe. A user's operator may call the package again.
LOCK = threading.RLock()


@cache
def start() -> None:
    # In an MPI program that does not use PETSc itself, the other ranks may never call.
    private_world = "petsc4py" not in sys.modules
    with settings_for_a_lone_process():
        _core.start(private_world)
