"""Times magnus and PETSc's integrators on y' = (A + sin(t) B) y, on one rank and at an error just below 1e-6."""

import argparse
import shlex
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any, Callable

import numpy as np
from scipy import sparse

import matrices
from launch import Result, execute, parse
from petsc_binary import write_matrix, write_vector
from publish import DOCS, save_figure, scientific, subplots, table, update_page

TARGET = 1e-6
RK8, RK4 = "-ts_type rk -ts_rk_type 8vr", "-ts_type rk -ts_rk_type 4"
ARKIMEX = "-ts_type arkimex -ts_arkimex_type 5 -ts_arkimex_fully_implicit -snes_type ksponly -ksp_rtol 1e-9"
MAGNUS4, MAGNUS6 = "-ts_type magnus", "-ts_type magnus -ts_magnus_order 6"

# Each column has the form in which magnus gets the problem, and that in which the peers do.
COLUMNS = {"Whole matrix": ("matrix", "matrix"), "Changed entries": ("entries", "entries"),
           "Terms": ("terms", "function")}

System = tuple[Any, Any, Any]


def spins(sites: int) -> System:
    """The ring of matrices.py, driven by sum_i (-1)^i S^z_i."""
    hamiltonian, y = matrices.spins(sites)
    states = np.sort([sum(up) for up in combinations([1 << site for site in range(sites)], sites // 2)])
    drive = sum((-1) ** site * ((states >> site & 1) - 0.5) for site in range(sites))
    return -1j * hamiltonian, -1j * sparse.diags(drive), y


def lindblad(levels: int = 100) -> System:
    """A damped Kerr oscillator from the vacuum. The frequencies of its high levels reach 1000, which makes it stiff."""
    detuning, kerr, drive, damping = -0.2, 0.1, 3, 0.5
    photons = np.arange(levels)
    lowering = sparse.diags(np.sqrt(photons[1:]), 1)
    drift = sparse.diags(-1j * (detuning + kerr * photons) * photons - damping * photons / 2)
    push = -1j * drive * (lowering + lowering.T)
    return (sparse.kronsum(drift.conj(), drift) + damping * sparse.kron(lowering, lowering),
            sparse.kronsum(push.conj(), push), matrices.unit(levels ** 2, 0))


@dataclass(frozen=True)
class Method:
    """Has a tolerance, or a number of equal steps."""

    name: str
    options: str
    tolerance: float = 0
    steps: int = 0

    def setting(self) -> str:
        return f"{self.steps} fixed steps" if self.steps else f"tolerance {scientific(self.tolerance)}"

    def arguments(self, end: float) -> list[str]:
        control = (f"-ts_adapt_type none -ts_dt {end / self.steps}" if self.steps else
                   f"-ts_atol {self.tolerance} -ts_rtol {self.tolerance}")
        return shlex.split(f"{self.options} {control} -ts_max_time {end}")


@dataclass(frozen=True)
class Case:
    title: str
    make: Callable[[], System]
    end: float
    repeats: int  # the fastest run counts
    reference: Method
    methods: tuple[Method, ...]


CASES = {
    "spins16": Case("16 spins", partial(spins, 16), 20, 3, Method("", RK8, 1e-12), (
        Method("rk 8vr", RK8, 1.55e-9), Method("rk 8vr", RK8, steps=200),
        Method("magnus", MAGNUS4, 3e-8), Method("magnus, order 6", MAGNUS6, 1.3e-5),
        Method("magnus", MAGNUS4, steps=96), Method("magnus, order 6", MAGNUS6, steps=32))),
    "spins20": Case("20 spins", partial(spins, 20), 5, 1, Method("", RK8, 1e-12), (
        Method("rk 8vr", RK8, steps=44),
        Method("magnus", MAGNUS4, 2e-8), Method("magnus, order 6", MAGNUS6, 4e-6),
        Method("magnus", MAGNUS4, steps=22), Method("magnus, order 6", MAGNUS6, steps=9))),
    # Stability sets the step of rk, whatever the error.
    "lindblad": Case("Lindblad", lindblad, 10, 1, Method("", RK4, steps=8000), (
        Method("rk 4", RK4, steps=3450), Method("arkimex 5", ARKIMEX, steps=170),
        Method("magnus", MAGNUS4, 1e-7), Method("magnus", MAGNUS4, steps=40)))}


def prepare(case: Case, command: list[str], folder: Path) -> None:
    """Writes the problem and its reference solution, unless they are there."""
    if (folder / "reference").exists():
        return
    folder.mkdir(parents=True, exist_ok=True)
    constant, driven, y = (part.astype(complex) for part in case.make())
    write_matrix(folder / "A", constant)
    write_matrix(folder / "B", driven)
    write_vector(folder / "y", y)
    execute(command + ["-form", "function", "-save", str(folder / "partial")] + case.reference.arguments(case.end))
    (folder / "partial").replace(folder / "reference")


def is_peer(method: Method) -> bool:
    return "magnus" not in method.options


def measure(case: Case, command: list[str]) -> dict[tuple[Method, str], Result]:
    """The repeats take turns, so that a slow spell of the machine does not fall on one method."""
    results: dict[tuple[Method, str], Result] = {}
    for _ in range(case.repeats):
        for column, forms in COLUMNS.items():
            for method in case.methods:
                form = forms[is_peer(method)]
                if method.options == ARKIMEX and form != "matrix":
                    continue
                result = parse(execute(command + ["-form", form] + method.arguments(case.end)))
                results[method, column] = min(result, results.get((method, column), result), key=lambda r: r["seconds"])
    return results


def rows(case: Case, results: dict[tuple[Method, str], Result]) -> list[list[str]]:
    def cell(method: Method, column: str) -> str:
        if (method, column) not in results:
            return ""
        seconds = results[method, column]["seconds"]
        best = min(run["seconds"] for (other, place), run in results.items() if place == column and is_peer(other))
        return f"{seconds:.2f}" if is_peer(method) else f"{seconds:.2f} (**{best / seconds:.1f}**)"

    def error(method: Method) -> str:
        largest = max(result["error"] for (other, _), result in results.items() if other == method)
        return scientific(largest) + ("" if largest <= TARGET else ", too large")

    return [[case.title if method == case.methods[0] else "", method.name, method.setting(), error(method)] +
            [cell(method, column) for column in COLUMNS] for method in case.methods]


def draw(output: str, path: Path) -> None:
    printed = np.loadtxt(output.splitlines())
    figure, (axis,) = subplots(1, 7, 2.8)
    mesh = axis.pcolormesh(printed[:, 0], np.arange(printed.shape[1] - 1), printed[:, 1:].T, cmap="RdBu_r",
                           vmin=-0.5, vmax=0.5, shading="nearest")
    axis.set(xlabel="t", ylabel="site", xlim=printed[[0, -1], 0], yticks=range(0, printed.shape[1] - 1, 3))
    figure.colorbar(mesh, label="mean spin")
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, required=True)
    parser.add_argument("--example", required=True)
    parser.add_argument("--mpiexec", default="mpiexec")
    parser.add_argument("--cases", default=" ".join(CASES))
    parser.add_argument("--record", action="store_true", help="rewrite the table and the picture of docs/magnus.md")
    arguments = parser.parse_args()
    names, launcher = arguments.cases.split(), shlex.split(arguments.mpiexec) + ["-n", "1"]
    if not set(names) <= set(CASES) or (arguments.record and names != list(CASES)):
        parser.error(f"the cases are {', '.join(CASES)}, and a record takes all")

    lines = []
    for name in names:
        print(f"Timing {name}", flush=True)
        folder = arguments.program.parent / name
        command = launcher + [str(arguments.program), "-problem", str(folder)]
        prepare(CASES[name], command, folder)
        lines += rows(CASES[name], measure(CASES[name], command + ["-reference", str(folder / "reference")]))
    text = table(["Problem", "Method", "Setting", "Error", *COLUMNS], lines, labels=3)
    print(text)
    if arguments.record:
        update_page(DOCS / "magnus.md", {"times": text})
        draw(execute(launcher + [arguments.example, "-sites", "16"]) or "", DOCS / "figures/driven-spins.png")


if __name__ == "__main__":
    main()
