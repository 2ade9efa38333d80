"""The environment in which MPI is loaded and started, unless mpiexec has set one."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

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
def settings_for_a_lone_process() -> Iterator[None]:
    """MPI leaves variables behind that would make a child process take itself for this one."""
    if any(name in os.environ for name in _LAUNCHERS):
        yield
        return
    libc = ctypes.CDLL(None)
    before = _environment(libc)
    for name, value in _ALONE.items():
        libc.setenv(name.encode(), value.encode(), 0)
    try:
        yield
    finally:
        for added in _environment(libc).keys() - before.keys():
            os.unsetenv(added)
