"""The time that each solver needs for u'' = A u on unstructured triangles, at an error of 1e-6, on one rank."""

import argparse
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from launch import Launcher, execute, parse, quote
from matrices import mesh_points, triangles
from petsc_binary import write_matrix, write_vector
from publish import DOCS, scientific, table, three_digits, update_page

SIDE, TIME, TARGET = 400, 0.15, 1e-6

# Velocities in this unit of time are about as large as displacements, which suits the first-order solvers best.
UNIT = 1e-3

REFERENCE = f"-solver first -unit {UNIT} -mfn_type krylov -mfn_ncv 16 -steps 16 -mfn_tol 1e-13"

# A setting with a list of values for its {}, the cheapest first.
Ladder = tuple[str, tuple[float, ...]]

KRYLOV = f"-solver first -unit {UNIT} -mfn_type krylov -mfn_max_it 1000"
SOLVERS: dict[str, list[Ladder]] = {
    "second-order solve": [("-mfn_tol {}", (TARGET,))],
    "`art`, first-order form": [(f"-solver first -unit {UNIT} -mfn_type art -mfn_tol {{}}", (TARGET,))],
    "`krylov`, first-order form": [(f"{KRYLOV} -mfn_ncv {ncv} -steps 2 -mfn_tol {{}}", (1e-4, 1e-5, 1e-6))
                                   for ncv in (4, 6)],
}


@dataclass
class Case:
    name: str
    start: dict[str, str]  # options, and the files that they name
    integrator: str  # the fastest found among PETSc's rk and basicsymplectic schemes,
    steps: tuple[int, ...]  # and about how many steps it needs

    def solvers(self) -> dict[str, list[Ladder]]:
        family, scheme = self.integrator.split()
        options = f"-solver ts -ts_type {family} -ts_{family}_type {scheme} -steps {{}}"
        return SOLVERS | {f"TS `{self.integrator}`": [(options, self.steps)]}


CASES = [Case("hump at rest", {"displacement": "hump"}, "basicsymplectic 3", (295, 310, 330)),
         Case("rough, moving", {"displacement": "rough", "velocity": "push"}, "rk 7vr", (260, 280, 320))]


@dataclass(order=True)
class Run:
    seconds: float
    error: float
    products: int
    options: str


def write_problem(folder: Path) -> None:
    matrix, rough = triangles(SIDE)
    hump = np.exp(-300 * abs(mesh_points(SIDE) - (0.4 + 0.4j)) ** 2)
    folder.mkdir(exist_ok=True)
    for name, vector in ("hump", hump), ("rough", rough), ("push", 20 * hump):
        write_vector(folder / name, vector)
    write_matrix(folder / "matrix", matrix)


def run(launcher: Launcher, problem: str, options: str) -> Run:
    command = f"{problem} {options} -viewer_binary_skip_info"
    result = parse(execute(launcher.mpiexec + ["-n", "1", str(launcher.programs[False])] + shlex.split(command)))
    if launcher.verbose:
        print(options, result, flush=True)
    return Run(result["seconds"], float(result["error"]), int(result["products"]), options)


def find_best(launcher: Launcher, problem: str, ladders: list[Ladder]) -> Run:
    """The fastest setting that meets the target. A short run is repeated, as it is easily disturbed."""
    climbs = ((run(launcher, problem, options.format(value)) for value in values) for options, values in ladders)
    firsts = (next((result for result in climb if result.error <= TARGET), None) for climb in climbs)
    best = min(result for result in firsts if result)
    return min([best] + [run(launcher, problem, best.options) for _ in range(2 if best.seconds < 2 else 0)])


def measure_case(launcher: Launcher, folder: Path, case: Case) -> list[list[str]]:
    files = {"matrix": "matrix"} | case.start
    problem = f"-t {TIME} " + " ".join(f"-{option} {quote(folder / name)}" for option, name in files.items())
    reference = quote(folder / "reference")
    run(launcher, problem, f"{REFERENCE} -save {reference}")
    solvers = case.solvers()
    runs = [find_best(launcher, f"{problem} -reference {reference}", ladders) for ladders in solvers.values()]
    return [[case.name if best is runs[0] else "", solver, three_digits(best.seconds), scientific(best.error),
             str(best.products or ""), f"{best.seconds / runs[0].seconds:.1f}"] for solver, best in zip(solvers, runs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    Launcher.add_arguments(parser)
    parser.add_argument("--record", action="store_true", help="rewrite the table of docs/second-order.md")
    arguments = parser.parse_args()
    launcher = Launcher(arguments)
    folder = launcher.cache / "second-order"
    write_problem(folder)
    rows = [row for case in CASES for row in measure_case(launcher, folder, case)]
    text = table(["Start", "Solver", "Seconds", "Error", "Products", "Ratio"], rows, labels=2)
    print(text)
    if arguments.record:
        update_page(DOCS / "second-order.md", {"speed": text})


if __name__ == "__main__":
    main()
