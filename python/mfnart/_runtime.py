"""Starts MPI and PETSc when they are first needed, and leaves the process as it was."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from . import _core

SCALAR: np.dtype[Any] = np.dtype(complex if _core.IS_COMPLEX else float)
INDEX = np.dtype(f"i{_core.INDEX_BYTES}")

# PETSc is not thread-safe. A user's operator may call the package again.
LOCK = threading.RLock()

_LAUNCHERS = ("OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK")

# A lone process needs no daemon, no network and no survey of devices, which are most of MPI's start-up.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self",
          "OMPI_MCA_opal_signal": "", "HWLOC_COMPONENTS": "-linuxio,-pci,-opencl,-gl,-cuda,-nvml,-rsmi,-levelzero",
          "UCX_TLS": "self", "UCX_ERROR_SIGNALS": "", "UCX_DEBUG_SIGNO": "0",
          "HOME": "/"}  # without one, Open MPI 5 aborts the process


def _environment(libc: ctypes.CDLL) -> dict[bytes, bytes]:
    """That of C, of which os.environ is only a copy."""
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(libc, "environ")
    variables, index = {}, 0
    while entry := entries[index]:
        name, _, value = entry.partition(b"=")
        variables[name], index = value, index + 1
    return variables


@contextmanager
def _settings_for_a_lone_process() -> Iterator[None]:
    """MPI leaves variables behind that would make a child process take itself for this one."""
    libc = ctypes.CDLL(None)
    before = _environment(libc)
    for name, value in _ALONE.items():
        libc.setenv(name.encode(), value.encode(), 0)
    try:
        yield
    finally:
        for added in _environment(libc).keys() - before.keys():
            os.unsetenv(added)


@cache
def start() -> None:
    # In an MPI program that does not use PETSc itself, the other ranks may never call.
    private_world = "petsc4py" not in sys.modules
    if any(name in os.environ for name in _LAUNCHERS):
        _core.start(private_world)
    else:
        with _settings_for_a_lone_process():
            _core.start(private_world)
