"""Redraws the paper's size and power curves: `python -m benchmarks.paper_curves [STUDY ...]`."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from benchmarks import paper_designs as designs
from benchmarks.paper_designs import Design
from betawatch.core import cusum_test

OUTPUT = Path(__file__).parent / "output"
DELTAS = np.linspace(-1.5, 1.5, 11).round(1).tolist()
ERRORS = ("Normal", "AR", "GARCH")
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")


def tests(family: str, kappas: Sequence[float] = (0.5,)) -> dict[str, dict[str, Any]]:
    """V and Q in the paper's heteroscedastic ("HET") or homoscedastic ("HO") form."""
    found = {}
    for kappa, statistic in product(kappas, "VQ"):
        options = {"statistic": statistic, "kappa": kappa, "draws": 499}
        if family == "HO":
            critical = "darling-erdos" if kappa == 0.5 else "simulated"
            options |= {"covariance": "homoscedastic", "critical": critical, "draws": 10_000}
        found[f"{statistic} {family}({kappa:g})"] = options
    return found


@dataclass(frozen=True)
class Study:
    """One figure. `setting(errors, x)` gives the design and the break's size at a point."""

    title: str
    setting: Callable[[str, float], tuple[Design, float]]
    tests: dict[str, dict[str, Any]]
    sizes: Sequence[int]
    breaks: Sequence[float] = (0.2, 0.5)
    errors: Sequence[str] = ERRORS
    axis: str = "change in both coefficients, δ"
    points: Sequence[float] = tuple(DELTAS)


def _homoscedastic(errors: str, delta: float) -> tuple[Design, float]:
    return designs.HOMOSCEDASTIC_GARCH if errors == "GARCH" else designs.HOMOSCEDASTIC, delta


def _heteroscedastic(errors: str, delta: float) -> tuple[Design, float]:
    return designs.HETEROSCEDASTIC, delta


BOTH = tests("HET") | tests("HO")
KAPPAS = (0.15, 0.3, 0.45)
STUDIES = {
    "main": Study(
        "Errors and regressor both change variance",
        lambda errors, delta: (designs.MAIN, delta),
        tests("HET"),
        sizes=(125, 250),
        errors=(*ERRORS, "Smooth"),
    ),
    "homoscedastic": Study("Constant variance", _homoscedastic, BOTH, (125, 250, 500)),
    "heteroscedastic": Study("Variance rises midway", _heteroscedastic, BOTH, (125, 250, 500)),
    "kappa": Study("The weight's power, κ", _heteroscedastic, tests("HET", KAPPAS), (125,)),
    "kappa-homoscedastic": Study(
        "The weight's power, κ, in the tests that assume constant variance",
        _heteroscedastic,
        tests("HO", KAPPAS),
        sizes=(125,),
    ),
    "location": Study(
        "Where the variance changes, at δ = 0.6",
        lambda errors, switch: (replace(designs.HETEROSCEDASTIC, switch=switch), 0.6),
        tests("HET", (0, 0.5)),
        sizes=(250, 500),
        breaks=(0.5,),
        axis="place of the variance change",
        points=np.linspace(0.1, 0.9, 9).round(1).tolist(),
    ),
    "noise": Study(
        "The level of noise, at δ = 0.6",
        lambda errors, ratio: (replace(designs.HETEROSCEDASTIC, ratio=ratio), 0.6),
        tests("HET", (0, 0.5)),
        sizes=(250, 500),
        breaks=(0.5,),
        axis="noise multiplier",
        points=(0.5, 1, 1.5, 2, 2.5, 3),
    ),
}


def rejection_rates(study: Study, errors: str, n: int, at: float, runs: int) -> np.ndarray:
    """By test and by point. The points share their draws, which keeps the curves smooth."""
    rejected = np.zeros((len(study.tests), len(study.points)))
    for run, (column, point) in product(range(runs), enumerate(study.points)):
        design, delta = study.setting(errors, point)
        y, X = design.draw(errors, n, np.random.default_rng([run, n]))
        y = designs.with_break(y, X, delta, at)
        rejected[:, column] += [cusum_test(y, X, **o).rejected for o in study.tests.values()]
    return rejected / runs


def figure_of(study: Study, runs: int) -> Figure:
    rows = list(product(study.sizes, study.breaks))
    figure = make_subplots(
        len(rows),
        len(study.errors),
        shared_xaxes=True,
        shared_yaxes=True,
        column_titles=[f"{errors} errors" for errors in study.errors],
        row_titles=[f"n = {n}, break at {at}" for n, at in rows],
        x_title=study.axis,
        y_title="rejection rate at 5%",
        horizontal_spacing=0.02,
        vertical_spacing=0.16 / len(rows),
    )
    for (row, (n, at)), (column, errors) in product(enumerate(rows, 1), enumerate(study.errors, 1)):
        rates = rejection_rates(study, errors, n, at, runs)
        for name, curve, colour in zip(study.tests, rates, COLOURS, strict=False):
            print(
                f"n={n} break={at} {errors:6} {name:11}", *(f"{r:.3f}" for r in curve), flush=True
            )
            figure.add_scatter(
                x=study.points,
                y=curve,
                name=name,
                legendgroup=name,
                showlegend=row == column == 1,
                line={"color": colour, "dash": "solid" if name.startswith("V") else "dot"},
                row=row,
                col=column,
            )
    figure.add_hline(y=0.05, line={"color": "grey", "width": 1, "dash": "dash"})
    figure.update_yaxes(range=[-0.03, 1.03], tickformat=".0%")
    return figure.update_layout(
        title=f"{study.title} ({runs:,} samples a point)",
        template="plotly_white",
        height=200 + 210 * len(rows),
        margin={"l": 90},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["main"], help=", ".join(STUDIES))
    parser.add_argument("--runs", type=int, default=2000)
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study {unknown.pop()!r}; choose from {', '.join(STUDIES)}")
    OUTPUT.mkdir(exist_ok=True)
    for name in arguments.studies:
        print(f"{name}: {STUDIES[name].axis} = {list(STUDIES[name].points)}")
        path = OUTPUT / f"paper-{name}.html"
        figure_of(STUDIES[name], arguments.runs).write_html(path, include_plotlyjs="directory")
        print(f"Wrote {path}")


if __name__ == "__main__":
    main()
