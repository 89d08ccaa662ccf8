"""The paper's V and Q tests."""

from typing import Any

import numpy as np

from betawatch.core.errors import InputError
from betawatch.core.paper import simulation, tails
from betawatch.core.paper.options import DRAWS, Covariance, Critical, Options, Statistic, as_kappa
from betawatch.core.paper.path import path_of
from betawatch.core.paper.process import Process
from betawatch.core.regression.checks import check_alpha
from betawatch.core.regression.longrun import Kernel
from betawatch.core.regression.sample import Sample, as_sample
from betawatch.core.results import TestResult


def cusum_test(
    y: Any,
    X: Any,
    *,
    statistic: Statistic = "V",
    kappa: float | tuple[float, float] = 0.5,
    covariance: Covariance = "plugin",
    critical: Critical | None = None,
    kernel: Kernel = "bartlett",
    bandwidth: float | None = None,
    trim: int | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    growth: float = 0.0,
    terms: int | None = None,
    draws: int = DRAWS,
) -> TestResult:
    """Test for constant coefficients by the CUSUM of covariate-weighted residuals.

    This is the published test; `stability_test` is better calibrated. `X` holds its own intercept.

    Args:
        statistic: "V" takes the CUSUM's Euclidean norm and "Q" its largest coordinate.
        kappa: The weight is (t (1 - t)) ** kappa; a pair gives the start and the end their own.
        covariance: How the CUSUM's covariance is estimated.
        critical: Where the critical value comes from; None picks one to suit `kappa`.
        kernel: K, where lag j has weight K(j / bandwidth).
        bandwidth: None is Andrews' rule.
        trim: Scans rows `trim` to `n - trim`.
        growth: For "darling-erdos", the power of time with which the noise grows from zero.
        terms: For "karhunen-loeve", how many terms to keep; None keeps all.
        draws: How many paths a simulated critical value uses.
    """
    alpha = check_alpha(alpha)
    options = Options(
        statistic=statistic,
        kappa=as_kappa(kappa),
        covariance=covariance,
        critical=critical,
        kernel=kernel,
        bandwidth=bandwidth,
        trim=trim,
        seed=seed,
        growth=growth,
        terms=terms,
        draws=draws,
    )
    return run_test(as_sample(y, X, options.rows_needed), options, alpha)


def run_test(sample: Sample, options: Options, alpha: float) -> TestResult:
    process = Process(sample.basis, options)
    path = path_of(process)
    scanned = path[process.trim : process.n - process.trim + 1]
    skipped = int(np.count_nonzero(np.isnan(scanned)))
    if skipped == len(scanned):
        raise InputError(
            f"{options.statistic} is undefined here: its covariance is singular at every row, as "
            "when a regressor is non-zero in one row only. Drop that regressor and its row, or "
            "use stability_test."
        )
    index = process.trim + int(np.nanargmax(scanned) if skipped else np.argmax(scanned))
    value, law = float(path[index]), _law(process)
    critical_value = law.critical_value(alpha)
    extreme = options.law == "darling-erdos" and options.statistic == "V"
    sunk = extreme and tails.too_low(critical_value, process.d, alpha)
    return TestResult(
        method=options.statistic,
        n=process.n,
        alpha=alpha,
        statistic=value,
        critical_value=critical_value,
        p_value=law.p_value(value),
        rejected=value > critical_value,
        break_index=index,
        path=sample.by_row(path),
        break_label=sample.label(index),
        notes=_notes(skipped, len(scanned), sunk),
        reliable=not sunk and 2 * skipped <= len(scanned),
        bandwidth=process.bandwidth,
        skipped=skipped,
    )


def _law(process: Process) -> tails.Tail | simulation.Maxima:
    n, d, options = process.n, process.d, process.options
    if options.law == "vostrikova":
        return tails.vostrikova(options.statistic, n, d)
    if options.law == "darling-erdos":
        return tails.darling_erdos(options.statistic, n, d, options.growth)
    if options.law == "time-changed":
        return simulation.time_changed_bridges(process)
    if options.law == "karhunen-loeve" or options.raw:
        return simulation.karhunen_loeve(process)
    return simulation.bridges(n, d, process.trim, options)


def _notes(skipped: int, scanned: int, sunk: bool) -> tuple[str, ...]:
    notes = []
    if skipped:
        notes.append(
            f"Skipped {skipped} of {scanned} candidate rows, where the covariance estimate is "
            "singular or indefinite."
        )
    if sunk:
        notes.append(
            "The Darling–Erdős limit is far too low for this many coefficients; use "
            "critical='vostrikova'."
        )
    return tuple(notes)
