"""Repeats the paper's tables and figures. `make reproduce` builds the program and calls this."""

import argparse
import re
import sys
from dataclasses import dataclass
from typing import Any

from bench_cases import convection_diffusion
from launch import ROOT, Launcher, Problem, Result, load, save
from paper_rows import BLOCKS, SAI_MESHES, SAI_OPTIONS, Block, Row
from publish import DOCS, scientific, table, three_digits, update_page

RECORD = ROOT / "runs/recorded/paper.json"
KEPT = ("n", "reason", "seconds", "products", "solves", "error")


@dataclass(frozen=True)
class Job:
    key: str
    problem: Problem
    options: str


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    Launcher.add_arguments(parser)
    parser.add_argument("--full", action="store_true", help="add mesh 1200 and Maxwell 80")
    parser.add_argument("--rows", default="", help="a regular expression for the rows to run, or 'figures'")
    parser.add_argument("--fresh", action="store_true", help="run again the rows that are done")
    parser.add_argument("--record", action="store_true", help="write the results into the manual")
    return parser.parse_args()


def list_jobs(full: bool) -> list[Job]:
    jobs = [Job(block.key(row), block.problem, block.options(row))
            for block in BLOCKS if full or block.is_quick for row in block.rows]
    return jobs + [Job(f"SAI, m = {m}", convection_diffusion(m), SAI_OPTIONS)
                   for m, is_quick in SAI_MESHES.items() if full or is_quick]


def steps(result: Result) -> str:
    return f"{result['solves'] or result['products']:.0f}"


def error(result: Result) -> str:
    return scientific(result["error"]) + ("" if result["reason"] > 0 else " *")


def cells(block: Block, row: Row, result: Result) -> list[str]:
    """Times stand only in the quick blocks of Tables 1 and 3; those of Table 2 are all the factorisation's."""
    published = row.steps is not None and row.error is not None
    line = [row.method, str(row.length), str(row.steps) if published else "", steps(result),
            scientific(row.error or 0) if published else "", error(result)]
    if block.uses_sai:
        return line
    return line + ([str(row.seconds), three_digits(result["seconds"])] if block.is_quick else ["", ""])


def paper_table(number: int, results: dict[str, Any]) -> str:
    lines = []
    for block in (block for block in BLOCKS if block.table == number):
        done = [row for row in block.rows if block.key(row) in results]
        lines += [[block.title if row is done[0] else ""] + cells(block, row, results[block.key(row)]) for row in done]
    header = ["Problem", "Method", "Length", "Steps, paper", "ours", "Error, paper", "ours"]
    return table(header if number == 2 else header + ["Seconds, paper", "ours"], lines, 2)


def mesh_table(results: dict[str, Any]) -> str:
    return table(["m", "Unknowns", "Solves", "Error"],
                 [[str(m), f"{result['n']:,.0f}", steps(result), error(result)]
                  for m in SAI_MESHES if (result := results.get(f"SAI, m = {m}"))], 0)


def sections(results: dict[str, Any]) -> dict[str, str]:
    return {f"Table {number}": paper_table(number, results) for number in (1, 2, 3)} | {
        "SAI by mesh": mesh_table(results)}


def run_jobs(launcher: Launcher, jobs: list[Job], fresh: bool) -> dict[str, Any]:
    """Each result is saved as it comes, so that the next call goes on from there."""
    path = launcher.cache / "paper.json"
    results = load(path)
    if fresh:
        results = {key: result for key, result in results.items() if all(key != job.key for job in jobs)}
    for number, job in enumerate(jobs, 1):
        note = " (from an earlier run)" if job.key in results else ""
        if not note:
            result = launcher.measure(job.problem, job.options)
            results[job.key] = {name: result[name] for name in KEPT}
            save(path, results)
        result = results[job.key]
        print(f"[{number}/{len(jobs)}] {job.key}: {steps(result)} steps, error {error(result)}, "
              f"{three_digits(result['seconds'])} s{note}", flush=True)
    return results


def main() -> None:
    arguments = parse_arguments()
    launcher = Launcher(arguments)
    jobs = [job for job in list_jobs(arguments.full) if re.search(arguments.rows, job.key)]
    if not jobs and arguments.rows != "figures":
        sys.exit(f"No row matches '{arguments.rows}'; rows have names like '{list_jobs(False)[0].key}'")
    results = run_jobs(launcher, jobs, arguments.fresh)
    for name, text in sections({job.key: results[job.key] for job in jobs}).items():
        if text:
            print(f"\n{name}\n{text}")
    if any(results[job.key]["reason"] <= 0 for job in jobs):
        print("\n* The solver reported that it missed the tolerance.")
    if arguments.record:
        RECORD.parent.mkdir(exist_ok=True)
        recorded = load(RECORD) | {job.key: results[job.key] for job in jobs}
        save(RECORD, recorded)
        update_page(DOCS / "paper.md", sections(recorded))
    if arguments.rows in ("", "figures"):
        import paper_figures  # only now, so that the tables need neither NumPy nor matplotlib
        paper_figures.draw_all(launcher, DOCS / "figures" if arguments.record else launcher.cache)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("\nInterrupted; the same command goes on from here")
