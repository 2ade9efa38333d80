"""Runs the solvers of one case, and finds each peer's best restart length."""

import argparse
import re
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path

from bench_cases import ART, EXPM_MULTIPLY, LENGTHS, Case, Solver, krylov, scipy_krylov
from bench_records import Solvers, fastest, is_right
from bench_tables import error, seconds
from launch import ROOT, Launcher, Result, execute, parse, quote


class Contest:
    def __init__(self, launcher: Launcher, case: Case, arguments: argparse.Namespace, earlier: Solvers) -> None:
        self.launcher, self.case, self.arguments, self.earlier = launcher, case, arguments, earlier
        self.runs: dict[str, list[Result]] = {}
        self.exported = Path()

    def is_selected(self, solver: Solver) -> bool:
        return bool(re.search(self.arguments.solvers, solver.label))

    def medians(self) -> Solvers:
        return {label: sorted(results, key=lambda result: result.get("seconds", 0))[len(results) // 2]
                | {"runs": len(results)} for label, results in self.runs.items()}

    def measure_scipy(self, solver: Solver) -> Result:
        """SciPy reads tA and b from files, which is not timed, and has to match art's error."""
        art_error = (self.earlier | self.medians()).get(ART.label, {}).get("error", 0)
        output = execute([self.arguments.scipy_python, "-B", str(ROOT / "runs/scipy_peer.py"), str(self.exported),
                          str(self.launcher.reference(self.case.problem)), f"--error={art_error}",
                          *shlex.split(solver.options)], solver.limit)
        return parse(output) if output is not None else {"stopped_after": solver.limit}

    def measure(self, solver: Solver) -> Result:
        if solver.label.startswith("SciPy"):
            result = self.measure_scipy(solver)
        else:
            ours = self.arguments.art_options if solver.label.startswith(ART.label) else ""
            result = self.launcher.measure(self.case.problem, f"{self.case.options} {solver.options} {ours}",
                                           self.case.ranks, solver.limit)
        self.runs.setdefault(solver.label, []).append(result)
        print(f"  {self.case.name}, {solver.label}: {seconds(result)} s {error(result)}", flush=True)
        return result

    def tune(self, with_length: Callable[[int], Solver], start: int) -> None:
        """Walks up and down LENGTHS until a run is slower than the best right one."""
        middle, best = LENGTHS.index(start), float("inf")
        for lengths in (LENGTHS[middle:], LENGTHS[:middle][::-1]):
            for solver in filter(self.is_selected, map(with_length, lengths)):
                result = self.medians().get(solver.label) or self.measure(solver)
                if result.get("seconds", best) >= best:
                    break
                if is_right(result):
                    best = result["seconds"]

    def run_scipy(self, start: int) -> None:
        with tempfile.TemporaryDirectory(dir=self.launcher.cache) as folder:
            self.exported = Path(folder)
            self.launcher.run(self.case.problem, f"-export {quote(self.exported)}")
            if self.is_selected(EXPM_MULTIPLY):
                self.measure(EXPM_MULTIPLY)
            probe = "import scipy.sparse.linalg as s; print(hasattr(s, 'funm_multiply_krylov'), end='')"
            if execute([self.arguments.scipy_python, "-c", probe]) == "True":
                self.tune(scipy_krylov, start)
            else:
                print(f"  {self.case.name}: this SciPy has no funm_multiply_krylov")

    def run(self) -> Solvers:
        solvers = list(filter(self.is_selected, self.case.solvers))
        for solver in solvers:
            self.measure(solver)
        repeated = [solver for solver in solvers if solver.repeated]
        if self.case.length:
            self.tune(krylov, self.case.length)
            repeated += [solver for solver in map(krylov, LENGTHS) if solver.label == fastest(self.medians(), "krylov")]
        # The solvers take turns, so that a slow spell of the machine falls on all of them.
        for solver in repeated * (self.arguments.repeat - 1):
            self.measure(solver)
        if self.case.with_scipy and self.case.length and self.arguments.scipy_python:
            self.run_scipy(self.case.length)
        return self.medians()
