from dataclasses import replace

import numpy as np
import pytest

from benchmarks.paper_designs import HETEROSCEDASTIC
from benchmarks.paper_five_terms import FiveTerms
from benchmarks.paper_rates import Simulator
from benchmarks.paper_studies import STUDIES
from betawatch.core import cusum_test


@pytest.mark.parametrize(("statistic", "kappa"), [("V", 0), ("Q", 0.15), ("V", 0.45)])
def test_the_shared_expansion_matches_cusum_test(statistic, kappa):
    y, X = HETEROSCEDASTIC.draw("AR", 125, np.random.default_rng(0))
    result = cusum_test(y, X, statistic=statistic, kappa=kappa, terms=5, draws=20_000)
    value, critical = FiveTerms(y, X, 20_000, 1).test(statistic, kappa)
    assert value == pytest.approx(result.statistic, rel=1e-5)
    assert critical == pytest.approx(result.critical_value, rel=0.025)


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_runs(name):
    study = STUDIES[name]
    curves = Simulator(1, 1).curves(study, study.errors[-1], study.sizes[0], study.breaks[0])
    assert curves.shape == (len(study.tests), len(study.points))


def test_the_cache_spares_only_what_it_has_seen(tmp_path):
    seen = []

    def rose(y, X):
        seen.append(y)
        return (y - X.sum(axis=1))[50:].mean() > 2

    study, cache = replace(STUDIES["plain"], tests={"rose": rose}, points=(0, 5)), tmp_path / "c"
    for runs, calls in (3, 10), (3, 10), (4, 14):
        assert Simulator(runs, 7, cache).curves(study, "Normal", 100, 0.5).tolist() == [[0, 1]]
        assert len(seen) == calls
