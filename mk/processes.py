"""Stop all that a process has started. Launchers give ranks groups and sessions of their own, so only descent tells."""
import contextlib
import os
import signal
import time
from pathlib import Path

# A launcher that is asked to stop removes its files of shared memory first.
SECONDS_OF_GRACE = 2


def state_and_parent(process: int) -> tuple[str, int]:
    try:
        state, parent = Path(f"/proc/{process}/stat").read_text(errors="replace").rpartition(")")[2].split()[:2]
    except (OSError, ValueError):
        return "X", 0
    return state, int(parent)


def is_running(process: int) -> bool:
    return state_and_parent(process)[0] not in "XZ"


def descendants(ancestors: set[int]) -> set[int]:
    parents = {int(name): state_and_parent(int(name))[1] for name in os.listdir("/proc") if name.isdigit()}
    found: set[int] = set()
    while ancestors := {process for process, parent in parents.items() if parent in ancestors} - found:
        found |= ancestors
    return found


def send(processes: set[int], number: int) -> None:
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, number)


def stop_descendants(ancestor: int) -> None:
    # Frozen first, or a script could start its next launch between the search and the signal.
    processes: set[int] = set()
    while new := descendants({ancestor}) - processes:
        send(new, signal.SIGSTOP)
        processes |= new
    send(processes, signal.SIGTERM)
    send(processes, signal.SIGCONT)
    deadline = time.monotonic() + SECONDS_OF_GRACE
    while (processes := set(filter(is_running, processes))) and time.monotonic() < deadline:
        time.sleep(SECONDS_OF_GRACE / 50)
    send(processes | descendants(processes), signal.SIGKILL)
