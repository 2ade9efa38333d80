"""SciPy's funm_multiply_krylov at its best: the fastest restart length, and the fewest cycles that reach an error."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from numpy.linalg import norm
from scipy.linalg import expm
from scipy.sparse import linalg

MOST_STEPS = 3000  # it allocates a dense matrix of this order

Run = dict[str, float]


def timed(solve: Callable[[], Any], exact: Any) -> Run:
    start = time.process_time()
    x = solve()
    return {"seconds": time.process_time() - start, "error": float(norm(x - exact) / norm(exact))}


class _Enough(Exception):
    pass


class Krylov:
    def __init__(self, A: Any, t: complex, b: Any, exact: Any, error: float) -> None:
        self.A, self.b = A.astype(exact.dtype), b.astype(exact.dtype)
        self.t, self.exact, self.error = t, exact, error
        self.structure = "hermitian" if abs(A - A.conj().T).max() <= 1e-14 * abs(A).max() else "general"

    def solve(self, f: Callable[[Any], Any], length: int, cycles: int) -> Any:
        """Its own test is switched off: it stops a cycle late, or before the solution has begun to move."""
        return linalg.funm_multiply_krylov(f, self.A, self.b, t=self.t, assume_a=self.structure, rtol=0,
                                           restart_every_m=length, max_restarts=cycles)

    def guess_cycles(self, length: int) -> int:
        """Those before the first small update, once the updates have added up to the solution."""
        updates: list[float] = []

        def watch(projection: Any) -> Any:
            exponential = expm(projection)
            updates.append(float(norm(exponential[-length:, 0]) * norm(self.b) / norm(self.exact)))
            if sum(updates) > 0.5 and updates[-1] < self.error:
                raise _Enough
            return exponential

        with suppress(_Enough):
            self.solve(watch, length, MOST_STEPS // length)
        return len(updates) - 1

    def run(self, length: int, cycles: int) -> Run:
        """With a few more cycles if they are needed."""
        for count in range(cycles, cycles + 4):
            run = timed(lambda: self.solve(expm, length, count), self.exact)
            if run["error"] <= self.error:
                return run | {"length": length, "cycles": count}
        return {"seconds": math.inf}

    def search(self, lengths: Sequence[int], first: int) -> Run:
        """Tries longer lengths, and otherwise shorter ones, until one is slower."""
        best = self.run(first, self.guess_cycles(first))
        for others in [m for m in lengths if m > first], [m for m in reversed(lengths) if m < first]:
            for length in others:
                run = self.run(length, self.guess_cycles(length))
                if run["seconds"] > best["seconds"]:
                    break
                best = run
            if best.get("length", first) != first:
                break
        return best
