"""Times art beside SLEPc's solvers and SciPy's. `make bench` builds the programs and calls this."""

import argparse
import os
import platform
import re
import sys
from pathlib import Path

import bench_figures
import bench_tables
from bench_cases import CASES, CD, TINY, Case, matrix_cases
from bench_contest import Contest
from bench_records import Record, key
from launch import ROOT, Launcher, load, parse, save
from publish import DOCS, update_page

RECORDED = ROOT / "runs/recorded/bench.json"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    Launcher.add_arguments(parser)
    parser.add_argument("--cases", default="", help="words that begin the names of the cases to run")
    parser.add_argument("--solvers", default="", help="a regular expression for the solvers to run")
    parser.add_argument("--repeat", type=int, default=3, help="runs of art and the best krylov; the median counts")
    parser.add_argument("--kernels", default="auto", help="art's instruction set")
    parser.add_argument("--options", default="", help="further options for art")
    parser.add_argument("--scipy-python", help="a Python whose SciPy runs as a peer")
    parser.add_argument("--matrices", type=Path, help="a folder of Matrix Market files")
    parser.add_argument("--times", default="", help="their scales, as 'name=t name=t'")
    parser.add_argument("--record", action="store_true", help="write the results into the manual")
    parser.add_argument("--docs", action="store_true", help="only rewrite the manual from the recorded results")
    arguments = parser.parse_args()
    forced = "" if arguments.kernels == "auto" else f"-mfn_art_kernels {arguments.kernels}"
    arguments.art_options = f"{forced} {arguments.options}"
    return arguments


def select_cases(arguments: argparse.Namespace) -> list[Case]:
    cases = list(CASES)
    if arguments.matrices:
        times = {name: float(t) for name, t in (pair.split("=") for pair in arguments.times.split())}
        files = matrix_cases(arguments.matrices, times)
        if not files:
            sys.exit(f"{arguments.matrices} holds no file named *.mtx or *.mtx.gz")
        cases += files
    names = [case.name for case in cases]
    chosen: set[str] = set()
    for word in arguments.cases.split():
        matches = [word] if word in names else [case.name for case in cases
                                                if case.name.startswith(word) or case.group == word]
        if not matches:
            sys.exit(f"No case begins with '{word}'. The cases are: {' '.join(names)}")
        chosen.update(matches)
    return [case for case in cases if case.name in chosen or not chosen]


def describe_machine() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    caches = [int(file.read_text().strip("K\n")) for file in Path("/sys/devices/system/cpu/cpu0").glob("cache/*/size")]
    cache = f", {max(caches) / 1024:g} MB of cache" if caches else ""
    return f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores{cache}"


def describe_setup(launcher: Launcher, arguments: argparse.Namespace) -> dict[str, str]:
    """The instruction set is the one that the solver says it used."""
    view = launcher.run(TINY, f"-mfn_type art {arguments.art_options} -mfn_view") or ""
    said = dict(re.findall(r"^ *(kernels|releases): (.*)", view, re.MULTILINE))
    return {"machine": describe_machine(), "kernels": said["kernels"].split()[0], "releases": said["releases"],
            "options": arguments.options}


def write_docs(records: list[Record]) -> None:
    update_page(DOCS / "performance.md", bench_tables.sections(records))
    bench_figures.draw_speedup(records, DOCS / "figures/speedup.png")
    bench_figures.draw_accuracy(records, DOCS / "figures/accuracy.png")


def main() -> None:
    arguments = parse_arguments()
    if arguments.docs:
        return write_docs(list(load(RECORDED).values()))
    cases = select_cases(arguments)
    launcher = Launcher(arguments)
    setup = describe_setup(launcher, arguments)
    path = RECORDED if arguments.record else launcher.cache / "bench.json"
    records, shown = load(path), []
    for case in cases:
        if not launcher.can_run(case.problem):
            print(f"  {case.name}: skipped, for it needs a complex build; see COMPLEX in docs/performance.md")
            continue
        record: Record = {"name": case.name, "group": case.group, "title": case.title, "setup": setup, "solvers": {}}
        earlier = records.pop(key(record), record)
        # Solvers that --solvers leaves out keep their last results, if those come from this machine.
        if arguments.solvers and earlier["setup"]["machine"] == setup["machine"]:
            record["solvers"] = earlier["solvers"]
        record["solvers"] |= Contest(launcher, case, arguments, record["solvers"]).run()
        if case.name == "cd":
            record["probe"] = parse(launcher.run(CD, "-probe"))
        records[key(record)] = record
        shown.append(record)
        save(path, records)
    texts = [bench_tables.run_table(shown, "accuracy"), *reversed(bench_tables.sections(shown).values())]
    print("", *filter(None, texts), sep="\n\n")
    if arguments.record:
        write_docs(list(records.values()))


if __name__ == "__main__":
    main()
