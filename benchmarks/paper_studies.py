"""The paper's simulation studies: their tests, at the options nearest the text, and their grids."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from benchmarks import paper_designs as designs
from benchmarks.paper_designs import Design
from benchmarks.paper_five_terms import FiveTerms
from benchmarks.paper_rivals import renyi, seed_of, xu_cusum
from benchmarks.paper_sup_lr import sup_lr_rejects
from betawatch.core import cusum_test, stability_test
from betawatch.core.arrays import Floats

Test = Callable[[Floats, Floats], bool]  # whether it rejects at 5%

# The errors are symmetric, so the paper's negative changes mirror these.
DELTAS = (0, 0.3, 0.6, 0.9, 1.2, 1.5)
ERRORS = ("Normal", "AR", "GARCH")
KAPPAS = (0.15, 0.3, 0.45)


def cusum(**options: Any) -> Test:
    return lambda y, X: cusum_test(y, X, **options).rejected


@lru_cache(maxsize=1)
def _five_terms(y: bytes, X: bytes) -> FiveTerms:
    """A study's tests take each sample in turn, and share its expansion."""
    response = np.frombuffer(y)
    return FiveTerms(response, np.frombuffer(X).reshape(len(response), -1), 399, seed_of(response))


def _heteroscedastic_test(statistic: str, kappa: float) -> Test:
    if kappa == 0.5:
        return cusum(statistic=statistic, covariance="design", trim=1)

    def test(y: Floats, X: Floats) -> bool:
        value, critical = _five_terms(y.tobytes(), X.tobytes()).test(statistic, kappa)
        return value > critical

    return test


def _homoscedastic_test(statistic: str, kappa: float) -> Test:
    law = "darling-erdos" if kappa == 0.5 else "simulated"
    return cusum(statistic=statistic, kappa=kappa, covariance="homoscedastic", critical=law, trim=1)


def tests(family: str, kappas: Sequence[float] = (0.5,)) -> dict[str, Test]:
    """V and Q in the paper's heteroscedastic ("HET") or homoscedastic ("HO") form."""
    make = _homoscedastic_test if family == "HO" else _heteroscedastic_test
    return {f"{s} {family}({kappa:g})": make(s, kappa) for kappa, s in product(kappas, "VQ")}


@dataclass(frozen=True)
class Study:
    """One figure. `setting(errors, x)` gives the design and the break's size at a point."""

    title: str
    setting: Callable[[str, float], tuple[Design, float]]
    tests: dict[str, Test]
    sizes: Sequence[int]
    breaks: Sequence[float] = (0.2, 0.5)
    errors: Sequence[str] = ERRORS
    axis: str = "change in both coefficients, δ"
    points: Sequence[float] = DELTAS


def _main(errors: str, delta: float) -> tuple[Design, float]:
    return designs.MAIN, delta


def _homoscedastic(errors: str, delta: float) -> tuple[Design, float]:
    return designs.HOMOSCEDASTIC_GARCH if errors == "GARCH" else designs.HOMOSCEDASTIC, delta


def _heteroscedastic(errors: str, delta: float) -> tuple[Design, float]:
    return designs.HETEROSCEDASTIC, delta


BOTH = tests("HET") | tests("HO")
FIELD = tests("HET") | {
    "XUC": lambda y, X: xu_cusum(y, X)[1] <= 0.05,
    "HMR": lambda y, X: renyi(y, X)[1] <= 0.05,
    "PYZ": sup_lr_rejects,
    "stability_test": lambda y, X: stability_test(y, X).rejected,
}
OPTIONS = {
    "V at the defaults": cusum(),
    "V plugin, trim=1": cusum(trim=1),
    "V design": cusum(covariance="design"),
    "V HET(0.5)": FIELD["V HET(0.5)"],
}
STUDIES = {
    "main": Study(
        "Errors and regressor both change variance",
        _main,
        FIELD,
        sizes=(125, 250),
        errors=(*ERRORS, "Smooth"),
    ),
    "options": Study(
        "V's options on the main design",
        _main,
        OPTIONS,
        sizes=(250,),
        breaks=(0.5,),
        errors=(*ERRORS, "Smooth"),
        points=(0, 0.6),
    ),
    "plain": Study(
        "Independent normal errors of constant variance",
        _homoscedastic,
        FIELD,
        sizes=(125, 250),
        breaks=(0.5,),
        errors=("Normal",),
        points=(0, 0.3, 0.6, 0.9),
    ),
    "plain-long": Study(
        "HMR nears its level only in long samples",
        _homoscedastic,
        {"HMR": FIELD["HMR"]},
        sizes=(10_000,),
        breaks=(0.5,),
        errors=("Normal",),
        points=(0, 0.3),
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
        points=[tenths / 10 for tenths in range(1, 10)],
    ),
    "noise": Study(
        "The level of noise, at δ = 0.6",
        lambda errors, ratio: (replace(designs.HETEROSCEDASTIC, ratio=ratio), 0.6),
        tests("HET", (0, 0.5)),
        sizes=(250, 500),
        breaks=(0.5,),
        axis="noise multiplier",
        points=(0.2, 0.5, 1, 1.5, 2, 3, 4, 5),
    ),
}
