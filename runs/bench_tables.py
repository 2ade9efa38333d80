"""The benchmark's tables."""

import math
from collections.abc import Iterator
from statistics import geometric_mean

from bench_cases import ART, CASES, DEFAULTS, EXPM_MULTIPLY, FIELD, GROWTH_MESHES
from bench_records import Record, Solvers, fastest, ratio, setups
from launch import Result
from publish import scientific, table, three_digits

# The cluster of the model: seconds for one message between neighbours, and bytes a second through a link.
RANKS, LATENCY, LINK_BANDWIDTH = 1000, 2e-6, 1e9

KERNELS_NAMES = {"portable": "portable C", "avx2": "AVX2", "avx512": "AVX-512"}


def seconds(result: Result) -> str:
    if "stopped_after" in result:
        return f"over {result['stopped_after']:g}"
    return three_digits(result["seconds"]) if result else ""


def error(result: Result) -> str:
    if "error" not in result:
        return ""
    return scientific(result["error"]) if result["reason"] > 0 else "no convergence"


def count(result: Result, name: str) -> str:
    return f"{result[name]:,.0f}" if result.get(name) else ""


def show_ratio(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}" if value < 2 else f"{value:.1f}"


def select(records: list[Record], field: str, *values: str) -> Iterator[tuple[str, Record]]:
    """The records with such a name or group, in the order of CASES, each with the label of its set-up."""
    letters = {str(setup): letter for letter, setup in setups(records).items()}
    order = {case.name: index for index, case in enumerate(CASES)}
    for record in sorted(records, key=lambda record: (order.get(record["name"], len(order)), record["name"])):
        if record[field] in values:
            yield f"{letters[str(record['setup'])]}, {KERNELS_NAMES[record['setup']['kernels']]}", record


def without_empty_columns(header: list[str], rows: list[list[str]], labels: int) -> str:
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    header, *rows = ([row[column] for column in kept] for row in [header] + rows)
    return table(header, rows, sum(column < labels for column in kept))


def setup_table(records: list[Record]) -> str:
    return without_empty_columns(
        ["Set-up", "Machine", "art's instruction set", "Releases", "Further options for art"],
        [[letter, setup["machine"], KERNELS_NAMES[setup["kernels"]], setup["releases"],
          f"`{setup['options']}`" if setup["options"] else ""] for letter, setup in setups(records).items()], 5)


def timing(solvers: Solvers, label: str | None) -> list[str]:
    result = solvers.get(label or "", {})
    return [seconds(result), error(result)]


def ratio_table(records: list[Record], group: str) -> str:
    rows = []
    for setup, record in select(records, "group", group):
        solvers = record["solvers"]
        peer = fastest(solvers, "krylov")
        length = "defaults" if peer == DEFAULTS.label else peer.split()[1].strip(",") if peer else "none right"
        rows.append([record["title"], setup, *timing(solvers, ART.label), length, *timing(solvers, peer),
                     show_ratio(ratio(solvers, peer)), show_ratio(ratio(solvers, peer, "warm_seconds")),
                     show_ratio(ratio(solvers, DEFAULTS.label))])
    return without_empty_columns(["Case", "Set-up", "art, s", "Error", "krylov's ncv", "krylov, s", "Error", "Ratio",
                                  "Ratio, warm", "Ratio to defaults"], rows, 2)


def mean_table(records: list[Record]) -> str:
    """For each set-up that has solved the whole field set."""
    ratios: dict[tuple[str, str], list[float]] = {}
    for setup, record in select(records, "group", "field", "two-ranks"):
        if value := ratio(record["solvers"], fastest(record["solvers"], "krylov")):
            ratios.setdefault(("1" if record["group"] == "field" else "2", setup), []).append(value)
    return table(["Ranks", "Set-up", "Geometric mean of the ratios"],
                 [[*labels, show_ratio(geometric_mean(values))] for labels, values in ratios.items()
                  if len(values) == len(FIELD)], 2)


def scipy_table(records: list[Record]) -> str:
    rows = []
    for setup, record in select(records, "group", "field", "regular"):
        solvers = record["solvers"]
        if ran := [result for label, result in solvers.items() if label.startswith("SciPy")]:
            peer = fastest(solvers, "SciPy funm")
            tried = any(label.startswith("SciPy funm") for label in solvers)
            rows.append([record["title"], setup, ran[-1].get("scipy", ""),
                         timing(solvers, EXPM_MULTIPLY.label)[0], show_ratio(ratio(solvers, EXPM_MULTIPLY.label)),
                         *timing(solvers, peer), show_ratio(ratio(solvers, peer)) if peer or not tried else "wrong"])
    return without_empty_columns(["Case", "Set-up", "SciPy", "expm_multiply, s", "Ratio", "funm_multiply_krylov, s",
                                  "Error", "Ratio"], rows, 3)


def choice_table(records: list[Record]) -> str:
    rows = []
    for setup, record in select(records, "group", "stiff"):
        solvers = record["solvers"]
        forced = fastest(solvers, "art, ")
        rows.append([record["title"], setup, (forced or "").removeprefix("art, "), timing(solvers, forced)[0],
                     timing(solvers, ART.label)[0], show_ratio(ratio(solvers, forced))])
    return table(["Case", "Set-up", "Best forced setting", "Its seconds", "Default, s", "Ratio"], rows, 3)


def run_table(records: list[Record], *groups: str) -> str:
    rows = []
    for setup, record in select(records, "group", *groups):
        for index, (label, result) in enumerate(record["solvers"].items()):
            rows.append([*(["", ""] if index else [record["title"], setup]), label, seconds(result),
                         count(result, "products"), count(result, "solves"), error(result), count(result, "peak_mb"),
                         count(result, "added_mb")])
    return without_empty_columns(["Case", "Set-up", "Solver", "Seconds", "Products", "Solves", "Error", "Peak MB",
                                  "Solver's MB"], rows, 3)


def growth_table(records: list[Record]) -> str:
    small, large = ({setup: record["solvers"] for setup, record in select(records, "name", f"growth-{m}")}
                    for m in GROWTH_MESHES)
    names = ["n", "seconds", "products", "added_mb"]
    rows = [[label, setup] + [f"{result[name] / small[setup][label][name]:.1f}" for name in names]
            for setup in large for label, result in large[setup].items() if label in small.get(setup, {})]
    return table(["Solver", "Set-up", "Unknowns", "Time", "Products", "Solver's memory"], rows, 2)


def headline_solvers(solvers: Solvers) -> Solvers:
    """Without the lengths of krylov that lost."""
    return {label: result for label, result in solvers.items()
            if not label.startswith("krylov ") or label == fastest(solvers, "krylov ")}


def step_table(records: list[Record]) -> str:
    rows = []
    for setup, record in select(records, "name", "cd"):
        probe, solvers = record["probe"], headline_solvers(record["solvers"])
        times = {label: result["seconds"] / result["products"] for label, result in solvers.items()}
        times["MatMult alone"] = probe["product_seconds"]
        times[f"Moving MatMult's {probe['product_bytes'] / 1e6:.0f} MB at {probe['bandwidth'] / 1e9:.1f} GB/s"] = (
            probe["product_bytes"] / probe["bandwidth"])
        rows += [[label, setup, three_digits(1e3 * time), f"{time * probe['bandwidth'] / 1e6:.0f}"]
                 for label, time in times.items()]
    return table(["Step", "Set-up", "ms", "MB that memory delivers in that time"], rows, 2)


def traffic_table(records: list[Record]) -> str:
    """On two ranks each has one neighbour; the model gives it four, one after the other."""
    rows = []
    for setup, record in select(records, "name", "cd-2"):
        for label, result in headline_solvers(record["solvers"]).items():
            reducing = result["reductions"] * 2 * math.ceil(math.log2(RANKS)) * LATENCY
            exchanging = 4 * (result["messages"] * LATENCY + result["bytes"] / LINK_BANDWIDTH)
            rows.append([label, setup, count(result, "reductions"), count(result, "messages"),
                         f"{result['bytes'] / 1e6:.1f}", f"{1e3 * reducing:.1f}", f"{1e3 * exchanging:.1f}"])
    return table(["Solver", "Set-up", "Reductions", "Messages", "MB sent", "Model: ms reducing",
                  "Model: ms exchanging"], rows, 2)


def sections(records: list[Record]) -> dict[str, str]:
    """The text for each marker of docs/performance.md."""
    groups = ("field", "two-ranks", "irregular", "regular", "small", "functions")
    ratios = {group: ratio_table(records, group) for group in groups}
    return ratios | {"means": mean_table(records), "setups": setup_table(records),
                     "scipy": scipy_table(records), "choice": choice_table(records),
                     "stiff": run_table(records, "stiff"), "growth": growth_table(records),
                     "steps": step_table(records), "traffic": traffic_table(records),
                     "runs": run_table(records, "field", "irregular", "regular", "small", "growth", "functions")}
