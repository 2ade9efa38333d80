"""What the benchmark runs."""

import gzip
from dataclasses import dataclass, replace
from pathlib import Path

from launch import Problem, quote

# The restart lengths among which a peer's best is sought.
LENGTHS = (2, 3, 4, 6, 8, 11, 15, 20, 30, 40, 60, 90, 130, 200)


@dataclass(frozen=True)
class Solver:
    label: str
    options: str = ""
    repeated: bool = False  # slow solvers that only give context run once
    limit: float | None = None  # seconds


@dataclass(frozen=True)
class Case:
    name: str
    group: str  # the table that shows it
    title: str
    problem: Problem
    solvers: tuple[Solver, ...]
    length: int | None = None  # where the search for krylov's best length begins; None for no search
    options: str = ""
    ranks: int = 1
    with_scipy: bool = False


def krylov(length: int) -> Solver:
    """The fastest settings skip reorthogonalisation."""
    return Solver(f"krylov {length}, no refinement",
                  f"-mfn_type krylov -mfn_ncv {length} -bv_orthog_refine never -mfn_max_it 1000")


def scipy_krylov(length: int) -> Solver:
    return Solver(f"SciPy funm_multiply_krylov {length}", f"--length {length}")


def convection_diffusion(m: int, t: float = 1) -> Problem:
    """Pe grows with the mesh, as in the paper, so that the spectrum stays the same."""
    return Problem(f"-problem cd -m {m} -pe {m / 4:g} -t {t:g}", is_stiff=t >= 10)


def maxwell(m: int) -> Problem:
    return Problem(f"-problem maxwell -m {m} -t 10")


def laplacian(function: str, shift: str = "0.01") -> Problem:
    return Problem(f"-problem laplacian -m 300 -shift {shift} -function {function}")


def generated(name: str, t: float, length: int, is_complex: bool = False, options: str = "") -> Case:
    problem = Problem(f"-problem file -t {t!r} {options}", is_complex, generator=name)
    return Case(name, "field", name, problem, (ART,), length, with_scipy=True)


def on_two_ranks(case: Case) -> Case:
    return replace(case, name=f"two-{case.name}", group="two-ranks", ranks=2, with_scipy=False)


ART = Solver("art", "-mfn_type art", repeated=True)
ART_ONCE = replace(ART, repeated=False)
DEFAULTS = Solver("krylov", "-mfn_type krylov")
EXPOKIT = Solver("expokit", "-mfn_type expokit")
EXPM_MULTIPLY = Solver("SciPy expm_multiply", limit=60)

# The first leaves shift-and-invert to the solver, and the others force it on or off.
STIFF_SOLVERS = (
    replace(ART_ONCE, limit=120),
    Solver("art, no SAI", "-mfn_type art -mfn_sai 0", limit=40),
    Solver("art, SAI with MUMPS", "-mfn_type art -mfn_sai -mfn_sai_pc_factor_mat_solver_type mumps"),
    Solver("art, SAI with BoomerAMG", "-mfn_type art -mfn_sai -mfn_sai_pc_type hypre"),
    Solver("art, SAI with PETSc's LU", "-mfn_type art -mfn_sai -mfn_sai_pc_factor_mat_solver_type petsc"))

CD = convection_diffusion(800)
TINY = Problem("-problem cd -m 10 -pe 2.5 -t 0.01")
SMALL_SOLVERS = (ART, replace(DEFAULTS, repeated=True))
WARM = "-again 5"  # the time of a warm process, beside that of a fresh one
GROWTH_MESHES = (400, 1265)
TOLERANCES = ("1e-2", "1e-4", "1e-6", "1e-8", "1e-10")
TIGHT = "-mfn_tol 1e-8"
NEARLY_SINGULAR = "-2.17788e-4"  # leaves 8e-8 of the Laplacian's smallest eigenvalue

FIELD = [
    generated("mdual", 500, 20),
    generated("triangles", 500 / 700 ** 2, 20),
    generated("network", 1, 20),
    generated("rock", 20, 8),
    generated("repressilator", 2, 20),
    generated("spins", 10, 4, is_complex=True, options="-imaginary"),
    generated("lindblad", 1, 8, is_complex=True),
]

CASES = [
    *FIELD,
    *map(on_two_ranks, FIELD),
    replace(generated("waves", 0.15, 8), group="irregular", with_scipy=False),
    replace(generated("upwind", 0.2, 8), group="irregular", with_scipy=False),
    replace(generated("shortcuts", 20, 8), group="irregular", with_scipy=False),
    replace(generated("directed", 2, 8), group="irregular", with_scipy=False),
    Case("renumbered", "irregular", "Mesh 400, renumbered at random",
         Problem(convection_diffusion(400).options + " -renumber"), (ART, DEFAULTS), 20),
    Case("cd", "regular", "Convection-diffusion 800", CD, (ART, DEFAULTS, EXPOKIT), 20),
    Case("cd-2", "regular", "Convection-diffusion 800, two ranks", CD, (ART, DEFAULTS, EXPOKIT), 20, ranks=2),
    Case("shell", "regular", "Convection-diffusion 800, MatShell", CD, (ART, DEFAULTS), 20, "-shell"),
    Case("maxwell", "regular", "Maxwell 80", maxwell(80), (ART, DEFAULTS), 8),
    Case("heisenberg", "regular", "Heisenberg chain", Problem("-problem heisenberg -sites 18 -t 10 -imaginary", True),
         (ART, DEFAULTS, EXPOKIT), 4, with_scipy=True),
    Case("steps", "regular", "200 short solves", Problem("-problem cd -m 200 -pe 50 -t 0.001 -solves 200"),
         (ART, DEFAULTS), 4, "-mfn_tol 1e-8"),
    Case("tiny", "small", "n = 100", TINY, SMALL_SOLVERS, 20, WARM),
    Case("growth-400", "regular", "Convection-diffusion 400", convection_diffusion(400),
         (ART, krylov(20), DEFAULTS), 20, with_scipy=True),
    Case("growth-1265", "growth", "Convection-diffusion 1265", convection_diffusion(1265), (ART, krylov(20))),
    Case("stiff", "stiff", "t = 1000", convection_diffusion(800, 1000),
         STIFF_SOLVERS + (replace(krylov(20), limit=40),)),
    Case("stiff-10000", "stiff", "t = 10,000", convection_diffusion(800, 10000), STIFF_SOLVERS),
    *(Case(name, "functions", f"{name}, Laplacian", laplacian(name), (ART, DEFAULTS), 40, TIGHT)
      for name in ("sqrt", "invsqrt", "log")),
    Case("fermi", "functions", "Fermi function, Laplacian", laplacian("fermi"), (ART, DEFAULTS, krylov(20)),
         options=TIGHT),
    Case("invsqrt-mdual", "functions", "invsqrt, mdual",
         Problem("-problem file -t -1 -shift -0.01 -function invsqrt", generator="mdual"), (ART,), 40, TIGHT),
    Case("invsqrt-1e8", "functions", "invsqrt, condition number 1e8", laplacian("invsqrt", NEARLY_SINGULAR),
         (ART, replace(krylov(200), limit=120)), options=TIGHT),
] + [
    Case(f"accuracy-{tolerance}", "accuracy", f"Tolerance {tolerance}", convection_diffusion(400),
         (ART_ONCE, krylov(20), DEFAULTS, EXPOKIT), options=f"-mfn_tol {tolerance}")
    for tolerance in TOLERANCES
]

# Scales that suit some matrices of the SuiteSparse collection. A complex matrix gets -i times its scale.
MATRIX_TIMES = {"gr_30_30": -1.0, "orsirr_1": 0.01, "plsk1919": 10.0}


def matrix_cases(folder: Path, times: dict[str, float]) -> list[Case]:
    """A case for each Matrix Market file in the folder; t is 1 unless `times` or MATRIX_TIMES names the file."""
    cases = []
    for path in sorted([*folder.glob("*.mtx"), *folder.glob("*.mtx.gz")]):
        name = path.name.partition(".mtx")[0]
        t = (MATRIX_TIMES | times).get(name, 1.0)
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            is_complex = b"complex" in file.readline().lower()
        problem = Problem(f"-problem file -matrix {quote(path.resolve())} -t {t:g} -imaginary {int(is_complex)}",
                          is_complex)
        scale = f"{-t:g}i" if is_complex else f"{t:g}"
        cases.append(Case(f"matrix-{name}", "small", f"{name}, t = {scale}", problem, SMALL_SOLVERS, 20, WARM))
    return cases
