"""Timed runs, and SciPy's funm_multiply_krylov at its best: the fastest restart length, and the fewest cycles."""

import math
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.linalg import expm
from scipy.sparse import linalg

MOST_STEPS = 3000  # it allocates a dense matrix of this order
REFERENCE_LENGTH = 30

Run = dict[str, float]


def timed(solve: Callable[[], Any], exact: Any) -> Run:
    start = time.process_time()
    x = solve()
    return {"seconds": time.process_time() - start, "error": float(norm(x - exact) / norm(exact))}


class _Enough(Exception):
    pass


def timed_within(limit: float, solve: Callable[[], Any], exact: Any) -> Run:
    """A run that is stopped at the limit has no error."""
    def stop(*_: object) -> None:
        raise _Enough

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        return timed(solve, exact)
    except _Enough:
        return {"seconds": limit}
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


class Krylov:
    """Its result at full precision is the reference, and is kept in a file."""

    def __init__(self, A: Any, t: complex, b: Any, error: float, kept: Path) -> None:
        dtype = np.result_type(A.dtype, t, b.dtype)
        self.A, self.b, self.t, self.error = A.astype(dtype), b.astype(dtype), t, error
        self.structure = "hermitian" if abs(A - A.conj().T).max() <= 1e-14 * abs(A).max() else "general"
        if not kept.exists():
            cycles = self.guess_cycles(REFERENCE_LENGTH, 1e-15)
            np.save(kept, self.solve(expm, REFERENCE_LENGTH, cycles + 1))
        self.exact = np.load(kept)

    def solve(self, f: Callable[[Any], Any], length: int, cycles: int) -> Any:
        """Its own test is switched off: it stops a cycle late, or before the solution has begun to move."""
        return linalg.funm_multiply_krylov(f, self.A, self.b, t=self.t, assume_a=self.structure, rtol=0,
                                           restart_every_m=length, max_restarts=cycles)

    def guess_cycles(self, length: int, error: float) -> int:
        """Those before the first update that is small beside the ones so far."""
        updates: list[float] = []

        def watch(projection: Any) -> Any:
            exponential = expm(projection)
            updates.append(float(norm(exponential[-length:, 0])))
            if updates[-1] < error * math.hypot(*updates):
                raise _Enough
            return exponential

        with suppress(_Enough):
            self.solve(watch, length, MOST_STEPS // length)
        return len(updates) - 1

    def run(self, length: int, cycles: int) -> Run:
        """With a few more cycles if they are needed. The better of two, since memory is slow on its first use."""
        for count in range(cycles, cycles + 4):
            run = timed(lambda: self.solve(expm, length, count), self.exact)
            if run["error"] <= self.error:
                again = timed(lambda: self.solve(expm, length, count), self.exact)
                return run | {"seconds": min(run["seconds"], again["seconds"]), "length": length, "cycles": count}
        return {"seconds": math.inf}

    def search(self, lengths: Sequence[int], first: int) -> Run:
        """Tries longer lengths, and otherwise shorter ones, until one is slower."""
        best = self.run(first, self.guess_cycles(first, self.error))
        for others in [m for m in lengths if m > first], [m for m in reversed(lengths) if m < first]:
            for length in others:
                run = self.run(length, self.guess_cycles(length, self.error))
                if run["seconds"] > best["seconds"]:
                    break
                best = run
            if best.get("length", first) != first:
                break
        return best
