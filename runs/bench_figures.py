"""The benchmark's figures."""

from pathlib import Path

from bench_cases import ART, TOLERANCES
from bench_records import Record, fastest, ratio
from bench_tables import KERNELS_NAMES
from publish import BLUE, GREEN, GREY, ORANGE, save_figure, subplots

HEADLINES = {"mdual": "Real 3D mesh (mdual)", "triangles": "Unstructured triangles", "network": "Network with hubs",
             "rock": "Flow through rock", "repressilator": "Master equation", "spins": "Spin ring",
             "lindblad": "Lindblad equation", "cd": "Convection-diffusion 800", "shell": "The same, as a MatShell",
             "maxwell": "Maxwell 80"}
KERNELS_COLOURS = {"portable": GREY, "avx2": BLUE, "avx512": GREEN}


def draw_speedup(records: list[Record], path: Path) -> None:
    """A bar for each case and instruction set."""
    bars = [(title, record["setup"]["kernels"], value) for name, title in HEADLINES.items() for record in records
            if record["name"] == name and (value := ratio(record["solvers"], fastest(record["solvers"], "krylov")))]
    if not bars:
        return
    figure, (axis,) = subplots(1, 8.8, 1 + 0.28 * len(bars))
    titles, kernels, values = zip(*bars)
    drawn = axis.barh(range(len(bars)), values, 0.7, color=[KERNELS_COLOURS[name] for name in kernels])
    axis.bar_label(drawn, [f"{value:.1f}× with {KERNELS_NAMES[name]}" for name, value in zip(kernels, values)],
                   padding=4, fontsize=9)
    axis.axvline(1, color=GREY, linewidth=0.8)
    axis.set_yticks(range(len(bars)), titles)
    axis.invert_yaxis()
    axis.margins(x=0.25)
    axis.set_title("How many times as fast art is as SLEPc's krylov at its best", loc="left")
    save_figure(figure, path)


def draw_accuracy(records: list[Record], path: Path) -> None:
    """From the set-up that was recorded last."""
    records = [record for record in records if record["group"] == "accuracy"]
    if not records:
        return
    setup = records[-1]["setup"]
    cases = [record["solvers"] for tolerance in TOLERANCES for record in records
             if record["name"] == f"accuracy-{tolerance}" and record["setup"] == setup]
    figure, axes = subplots(2, 8.8, 3.4)
    for label, colour in zip(cases[0], (BLUE, ORANGE, GREEN, GREY)):
        runs = [case[label] for case in cases if case.get(label, {}).get("reason", 0) > 0]
        for axis, name in zip(axes, ("seconds", "products")):
            axis.loglog([run["error"] for run in runs], [run[name] for run in runs], "o-", color=colour, label=label,
                        linewidth=2.2 if label == ART.label else 1.3, markersize=4)
            axis.set(xlabel="error", ylabel=name)
    axes[0].set_title(f"{KERNELS_NAMES[setup['kernels']]}; {setup['releases']}", loc="left", fontsize=9)
    axes[1].set_yscale("linear")
    axes[1].set_ylim(bottom=0)
    axes[1].legend(frameon=False, fontsize=9, loc="upper right")
    save_figure(figure, path)
