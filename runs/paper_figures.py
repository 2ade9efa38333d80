"""The paper's figures, on its mesh 100 with Pe = 100, and a picture of each problem's solution."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy

from bench_cases import CD, maxwell
from launch import Launcher, Problem, quote
from paper_rows import POLYNOMIAL, PUBLISHED_SAI
from petsc_binary import read_vector
from publish import BLUE, GREEN, GREY, ORANGE, save_figure, subplots

SMALL = Problem("-problem cd -m 100 -pe 100 -t 1")
RT = "-mfn_type rt -history"
TOLERANCE = 1e-6


def lines(output: str | None, word: str) -> Any:
    """The numbers on the lines of -history that begin with the word; the first of each is the cycle."""
    return numpy.array([line.split() for line in re.findall(rf"^{word} (.*)", output or "", re.MULTILINE)], float)


def mark_tolerance(axis: Any) -> None:
    axis.axhline(TOLERANCE, color=GREY, linewidth=0.8, label="tolerance")


def draw_convergence(histories: dict[int, str | None], path: Path) -> None:
    figure, (left, right) = subplots(2, 8.8, 3.3)
    for (length, history), colour in zip(histories.items(), (ORANGE, BLUE)):
        residuals, cycles = lines(history, "step")[:, 1], lines(history, "cycle")
        left.semilogy(numpy.arange(len(residuals)) + 1, residuals, color=colour, linewidth=1, label=f"length {length}")
        right.plot(cycles[:-1, 0], cycles[:-1, 1], "o-", color=colour, markersize=3, label=f"length {length}")
    mark_tolerance(left)
    left.set(xlabel="Krylov step", ylabel="residual on the rest of the interval")
    right.set(xlabel="restart", ylabel="δ", ylim=(0, None))
    right.legend(frameon=False, loc="lower right")
    save_figure(figure, path)


def draw_bounds(history: str | None, path: Path) -> None:
    figure, axes = subplots(2, 8.8, 3.9)
    curves, cycles = lines(history, "curve"), lines(history, "cycle")
    styles = [("residual", BLUE, "-"), ("h ‖u(s) − u(0)‖", GREEN, "--"), ("s h ‖H‖ ‖φ₁(sH)‖", ORANGE, "-."),
              ("s h ‖H‖ φ₁(sμ)", "black", ":"), ("Faber", "#a04fb0", "--")]
    for axis, cycle in zip(axes, (1, 3)):
        s, *columns = curves[curves[:, 0] == cycle][1:, 1:].T
        for column, (label, colour, line) in zip(columns, styles):
            axis.semilogy(s, column, line, color=colour, label=label)
        mark_tolerance(axis)
        axis.plot(cycles[cycle - 1, 1], TOLERANCE, "o", color=BLUE, label="restart")
        axis.set(xlabel="s", title=f"cycle {cycle}", ylim=(1e-12, 1e8), xlim=(-0.02, 1))
    figure.legend(*axes[0].get_legend_handles_labels(), frameon=False, ncols=7, loc="lower center", fontsize=9,
                  columnspacing=1.2)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    save_figure(figure, path)


def draw_sai(launcher: Launcher, path: Path) -> None:
    figure, (axis,) = subplots(1, 5.6, 3.3)
    for length, colour in ((5, ORANGE), (10, BLUE)):
        curves = lines(launcher.run(SMALL, f"{RT} {PUBLISHED_SAI} -mfn_ncv {length}"), "curve")
        s, residual = curves[curves[:, 0] == 1][:, 1:3].T
        axis.semilogy(s, residual, color=colour, label=f"{length} steps")
    mark_tolerance(axis)
    axis.set(xlabel="s", ylabel="residual", ylim=(None, 1))
    axis.legend(frameon=False, ncols=3, loc="upper center")
    save_figure(figure, path)


def solve(launcher: Launcher, problem: Problem) -> Any:
    with tempfile.TemporaryDirectory(dir=launcher.cache) as folder:
        launcher.run(problem, f"-mfn_type art -mfn_view_solution binary:{quote(Path(folder))}/solution")
        return read_vector(Path(folder) / "solution").real


def draw_solutions(launcher: Launcher, path: Path) -> None:
    figure, axes = subplots(3, 9.6, 2.9)
    y = solve(launcher, CD).reshape(800, 800)
    wave = numpy.sin(numpy.pi * numpy.arange(1, 801) / 801)
    initial = numpy.outer(wave, wave) / wave.dot(wave)
    fields = solve(launcher, maxwell(40)).reshape(41, 41, 41, 6)
    change, electric = 1e3 * (y - initial), numpy.linalg.norm(fields[20, :, :, 3:], axis=-1)
    pictures = [("Convection-diffusion: 1000 y(1)", 1e3 * y, (0, 1), {"cmap": "viridis"}),
                ("1000 (y(1) − y(0))", change, (0, 1),
                 {"cmap": "RdBu_r", "vmin": -abs(change).max(), "vmax": abs(change).max()}),
                ("Maxwell 40: log₁₀ |E(10)| at z = 0", numpy.log10(electric + 1e-4), (-6.05, 6.05), {"cmap": "magma"})]
    for axis, (title, values, extent, colours) in zip(axes, pictures):
        figure.colorbar(axis.imshow(values, origin="lower", extent=2 * extent, **colours), shrink=0.8)
        axis.set_title(title, fontsize=10)
    save_figure(figure, path)


def draw_all(launcher: Launcher, folder: Path) -> None:
    histories = {length: launcher.run(SMALL, f"{RT} {POLYNOMIAL} -mfn_ncv {length}") for length in (30, 40)}
    draw_convergence(histories, folder / "convergence.png")
    draw_bounds(histories[40], folder / "bounds.png")
    draw_sai(launcher, folder / "sai.png")
    draw_solutions(launcher, folder / "solutions.png")
