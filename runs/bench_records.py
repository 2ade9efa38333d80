"""What the benchmark keeps. A record holds one case, run in one set-up: a machine, releases and an instruction set."""

from string import ascii_uppercase
from typing import Any

from bench_cases import ART
from launch import Result

# Its keys are name, group, title, setup and solvers, which holds a Result under each solver's label.
Record = dict[str, Any]
Solvers = dict[str, Result]

RIGHT = 1e-6  # the largest error of a run that counts


def key(record: Record) -> str:
    """A new record replaces the one of the same case and instruction set."""
    return f"{record['name']} {record['setup']['kernels']}"


def setups(records: list[Record]) -> dict[str, Any]:
    """The distinct set-ups, under the letters that the tables use."""
    distinct = {str(record["setup"]): record["setup"] for record in records}
    return dict(zip(ascii_uppercase, distinct.values()))


def is_right(result: Result) -> bool:
    return bool(result.get("reason", 0) > 0 and result["error"] <= RIGHT)


def fastest(solvers: Solvers, beginning: str) -> str | None:
    """The label of the fastest right run among those whose labels begin so."""
    right = [label for label, result in solvers.items() if label.startswith(beginning) and is_right(result)]
    return min(right, key=lambda label: solvers[label]["seconds"]) if right else None


def ratio(solvers: Solvers, label: str | None, name: str = "seconds") -> float | None:
    """How many times as fast art is, if both runs are right."""
    peer, art = solvers.get(label or "", {}), solvers.get(ART.label, {})
    return float(peer[name] / art[name]) if is_right(peer) and is_right(art) and name in peer else None
