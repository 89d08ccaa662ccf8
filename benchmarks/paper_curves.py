"""Redraws the paper's size and power curves: `python -m benchmarks.paper_curves [STUDY ...]`."""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from benchmarks.paper_rates import Simulator
from benchmarks.paper_studies import STUDIES, Study

OUTPUT = Path(__file__).parent / "output"
COLOURS = ("#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#cc79a7")
MARKERS = "os^vDP"


def style(name: str, place: int) -> dict[str, Any]:
    if name == "stability_test":
        return {"color": "black", "linewidth": 2.2}
    dashes = "--" if name.startswith("Q") else "-"
    look = {"color": COLOURS[place], "marker": MARKERS[place], "linestyle": dashes}
    return look | {"linewidth": 1.3, "markersize": 3.5}


def figure_of(study: Study, simulator: Simulator) -> Figure:
    """Prints each curve, in percent, as it draws it."""
    rows, columns = list(product(study.sizes, study.breaks)), len(study.errors)
    figure = Figure((10.8, 1.4 + 2.1 * len(rows)), layout="constrained")
    panels = figure.subplots(len(rows), columns, sharex=True, sharey=True, squeeze=False)
    for (row, (n, at)), (column, errors) in product(enumerate(rows), enumerate(study.errors)):
        panel, curves = panels[row, column], simulator.curves(study, errors, n, at)
        for place, (name, curve) in enumerate(zip(study.tests, curves, strict=True)):
            percents = (f"{100 * rate:5.1f}" for rate in curve)
            print(f"n={n} break={at} {errors:6} {name:17}", *percents, flush=True)
            panel.plot(study.points, curve, label=name, **style(name, place))
        panel.axhline(0.05, color="grey", linewidth=0.8, linestyle=":")
        panel.set_ylim(-0.03, 1.03)
        panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 5]))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.spines[["top", "right"]].set_visible(False)
        panels[0, column].set_title(f"{errors} errors")
        panels[row, 0].set_ylabel(f"n = {n}, break at {at:.0%}")
        panels[-1, column].set_xlabel(study.axis)
    figure.suptitle(f"{study.title}: rejections at a nominal 5% (dotted)")
    lines, names = panels[0, 0].get_legend_handles_labels()
    figure.legend(lines, names, loc="outside lower center", ncols=len(names), frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["main"], help=", ".join(STUDIES))
    parser.add_argument("--runs", type=int, default=2000, help="samples at a point with a break")
    parser.add_argument("--size-runs", type=int, default=2000, help="and at a point with none")
    parser.add_argument("--cache", type=Path, help="a file that keeps the rates for redrawing")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study {unknown.pop()!r}; choose from {', '.join(STUDIES)}")
    if min(arguments.runs, arguments.size_runs) < 1:
        parser.error("--runs and --size-runs must be 1 or more")
    simulator = Simulator(arguments.runs, arguments.size_runs, arguments.cache)
    OUTPUT.mkdir(exist_ok=True)
    for name in arguments.studies:
        print(f"{name}: {STUDIES[name].axis} = {list(STUDIES[name].points)}")
        path = OUTPUT / f"paper-{name}.png"
        figure_of(STUDIES[name], simulator).savefig(path, dpi=110)
        print(f"Wrote {path}")


if __name__ == "__main__":
    main()
