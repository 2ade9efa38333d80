"""The rows of Tables 1 to 3 of Botchev and Knizhnerman, arXiv 1812.10165, and the options that repeat them."""

from dataclasses import dataclass

from bench_cases import convection_diffusion, maxwell
from launch import Problem

# The paper's tolerance refers to b, and it never changes to shift-and-invert by itself.
AS_PUBLISHED = "-mfn_art_relative_to b -mfn_art_basis arnoldi"
POLYNOMIAL, SAI = f"{AS_PUBLISHED} -mfn_sai 0", f"{AS_PUBLISHED} -mfn_sai"
PUBLISHED_SAI = f"{SAI} -mfn_sai_restart minimum"


@dataclass(frozen=True)
class Row:
    method: str
    length: int
    seconds: float | None = None
    steps: int | None = None
    error: float | None = None


@dataclass(frozen=True)
class Block:
    table: int
    title: str
    problem: Problem
    t: float
    is_quick: bool
    rows: tuple[Row, ...]

    @property
    def uses_sai(self) -> bool:
        return self.table == 2

    def key(self, row: Row) -> str:
        return f"table {self.table}, {self.title}: {row.method} {row.length}"

    def options(self, row: Row) -> str:
        """The paper's tolerance, and expokit's, bound the residual; ours bounds t times the residual."""
        if row.method == "EXPOKIT":
            return f"-mfn_type expokit -mfn_ncv {row.length} -mfn_tol 1e-6"
        basis = POLYNOMIAL if not self.uses_sai else PUBLISHED_SAI if row.method == "RT" else SAI
        return (f"-mfn_type {row.method.split(',')[0].lower()} -mfn_ncv {row.length} -mfn_tol {1e-6 * self.t:g} "
                f"-mfn_art_cost model {basis}")


OUR_RT = "RT, our default"

BLOCKS = [
    Block(1, "mesh 800", convection_diffusion(800), 1, True, (
        Row("EXPOKIT", 30, 57.3, 800, 3.82e-8), Row("Res", 30, 67.8, 316, 1.18e-7), Row("NH", 30, 71.7, 317, 1.02e-8),
        Row("RT", 30, 44.6, 569, 2.28e-8), Row("ART", 30, 41.1, 572, 2.05e-8),
        Row("EXPOKIT", 40, 63.6, 756, 5.22e-9), Row("Res", 40, 74.9, 298, 4.40e-8), Row("NH", 40, 78.1, 299, 9.80e-9),
        Row("RT", 40, 45.1, 505, 1.18e-8), Row("ART", 40, 42.9, 499, 1.27e-8))),
    Block(1, "mesh 1200", convection_diffusion(1200), 1, False, (
        Row("EXPOKIT", 30, 129.2, 800, 3.25e-8), Row("Res", 30, 136.9, 310, 8.34e-8),
        Row("NH", 30, 145.0, 312, 9.99e-9), Row("RT", 30, 90.7, 539, 2.83e-8), Row("ART", 30, 85.8, 538, 2.55e-8),
        Row("EXPOKIT", 40, 147.3, 756, 4.09e-9), Row("Res", 40, 161.1, 292, 2.51e-8),
        Row("NH", 40, 154.2, 293, 1.08e-8), Row("RT", 40, 98.3, 489, 1.26e-8), Row("ART", 40, 93.7, 492, 1.01e-8))),
    Block(2, "mesh 800", convection_diffusion(800), 1, True, (
        Row("Res", 30, 46.8, 16, 1.35e-9), Row("NH", 30, 46.2, 14, 8.52e-9), Row("RT", 30, 44.7, 14, 8.52e-9),
        Row(OUR_RT, 30),
        Row("Res", 10, 48.1, 18, 3.90e-7), Row("NH", 10, 45.4, 14, 1.24e-8), Row("RT", 10, 46.2, 20, 2.50e-7),
        Row(OUR_RT, 10),
        Row("Res", 5, 54.5, 20, 1.08e-9), Row("NH", 5, 45.4, 14, 1.43e-8), Row("RT", 5, 43.8, 13, 4.25e-5),
        Row(OUR_RT, 5))),
    Block(2, "mesh 1200", convection_diffusion(1200), 1, False, (
        Row("Res", 10, 159.8, 17, 2.58e-7), Row("NH", 10, 155.5, 14, 8.16e-9), Row("RT", 10, 154.3, 14, 8.03e-8),
        Row(OUR_RT, 10),
        Row("Res", 5, 159.1, 15, 1.75e-7), Row("NH", 5, 155.5, 14, 8.31e-9), Row("RT", 5, 153.6, 15, 8.14e-6),
        Row(OUR_RT, 5))),
    Block(2, "mesh 1200, t = 10", convection_diffusion(1200, 10), 10, False, (
        Row("Res", 30, 110.3, 17, 2.94e-9), Row("NH", 30, 108.0, 15, 1.25e-8), Row("RT", 30, 106.0, 15, 1.25e-8),
        Row(OUR_RT, 30),
        Row("Res", 10, 109.5, 18, 1.42e-6), Row("NH", 10, 106.5, 15, 1.57e-8), Row("RT", 10, 104.0, 15, 1.57e-5),
        Row(OUR_RT, 10))),
    Block(3, "mesh 40", maxwell(40), 10, True, (
        Row("EXPOKIT", 30, 10.6, 256, 1.02e-6), Row("RT", 30, 11.3, 231, 5.19e-7), Row("ART", 30, 11.2, 229, 5.80e-7),
        Row("EXPOKIT", 70, 23.3, 288, 2.16e-9), Row("RT", 70, 14.4, 168, 1.17e-7), Row("ART", 70, 14.4, 167, 1.57e-7))),
    Block(3, "mesh 80", maxwell(80), 10, False, (
        Row("EXPOKIT", 30, 155.2, 512, 4.37e-7), Row("RT", 30, 162.0, 502, 3.15e-7),
        Row("ART", 30, 160.8, 488, 4.06e-7),
        Row("EXPOKIT", 40, 170.3, 420, 2.25e-6), Row("RT", 40, 160.8, 427, 2.77e-7),
        Row("ART", 40, 168.9, 417, 9.69e-7),
        Row("EXPOKIT", 50, 178.9, 416, 2.33e-7), Row("RT", 50, 169.1, 383, 1.52e-7),
        Row("ART", 50, 169.1, 379, 2.31e-7),
        Row("EXPOKIT", 60, 208.1, 434, 2.43e-8), Row("RT", 60, 181.3, 354, 1.06e-7),
        Row("ART", 60, 169.0, 378, 1.49e-7),
        Row("EXPOKIT", 70, 250.5, 432, 2.74e-8), Row("RT", 70, 190.1, 338, 8.16e-8),
        Row("ART", 70, 162.2, 389, 1.06e-7))),
]

# Meshes on which the steps of shift-and-invert are counted, and whether the quick form has them.
SAI_MESHES = {200: True, 400: True, 800: True, 1200: False}
SAI_OPTIONS = f"-mfn_type rt -mfn_ncv 30 {SAI}"
