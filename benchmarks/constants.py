"""Fits the constants of the paging rule on half of the streams, and reports on the other half.

python -m benchmarks.constants FOLDER [fit | terms] [--cache FILE]

FOLDER is as `benchmarks.real_streams` describes it. With no action, it reports on the constants
in use. `fit` fits them, starting from those. `terms` takes out one term at a time, fits the rest
again, and gives the loss on the other half. `--cache` keeps the measured windows.
"""

import argparse
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks import designs, real_streams
from benchmarks.real_streams import LOCKDOWN, Stream, half
from betawatch.core.arrays import Floats, Ints
from betawatch.core.sequential import rule
from betawatch.core.sequential.looks import Series
from betawatch.core.sequential.rule import FITTED, Constants
from betawatch.core.sequential.scan import Threshold
from betawatch.core.sequential.sums import Periods
from betawatch.core.sequential.windows import Windows
from betawatch.monitor.support.timeaxis import DAY

THRESHOLD = Threshold(alpha=0.045, origin=25)  # the recent baseline's share of the default
YEAR, LONGEST = 365 * DAY, 2600
EPISODE = 125  # periods, within which a healthy stream's pages count as one
SOFTNESS, RIDGE = 0.05, 0.05  # of the ratio at 1; the pull of each log constant towards its start
OTHER_FIELDS = ("rain_daily", "rivers_daily", "retail_monthly", "pegs_daily", "avocado_weekly")
CHOSEN = ("leap", "least")  # a switch, and the smallest change that is thought worth a page
# What each term's constants are when it is taken out.
WITHOUT = {
    "the margin on the correlation": {"rho_margin": 0.0},
    "the Bartlett variance": {"seen": 0.0, "seen_slope": 0.0},
    "the taming of persistence": {"tame": 0.0},
    "the margin on the fit's error": {"fit": 0.0},
    "the allowance for glitches": {"glitches": 0.0},
    "louder noise of late": {"louder": 0.0},
    "quieter noise": {"quiet": 0.0, "quiet_margin": 0.0, "quietest": 1.0},
    "the leap": {"leap": 0.0},
    "the window's own spread": {"own": 0.0},
    "errors all on one side": {"one_sided": 1e9},
    "still there without four levers": {"rest": 1e-9},
    "the least size": {"least": 1e-9},
    "last year": {"season": 1e-9},
}


@dataclass(frozen=True)
class Case:
    """Any page after the periods `first` to the last is a hit. `weight` is what a rate of 1 costs
    in the loss: one of hits if it is positive, and one of misses if it is negative."""

    name: str
    weight: float
    stream: Stream
    first: int = 0
    per_thousand: bool = False
    since: int = 0  # where a second regime is known to begin


def idle(name: str, weight: float, streams: Sequence[Stream], first: int = 0) -> Iterator[Case]:
    """The rate is of pages in 1,000 periods."""
    for stream in streams:
        yield Case(f"idle: {name}", weight, stream[:LONGEST], first, per_thousand=True)


def planted(
    name: str, weight: float, streams: Sequence[Stream], rng: np.random.Generator, trials: int,
    sigmas: float, within: int, *, slope: bool = False, rows: tuple[int, int] = (60, 1200),
) -> Iterator[Case]:  # fmt: skip
    long = [stream for stream in streams if len(stream) > rows[0] + within + 20]
    label = f"{'slope' if slope else 'level'} {sigmas:g}σ in {within}: {name}"
    for trial in range(trials):
        stream = long[trial % len(long)]
        row = int(rng.integers(rows[0], min(len(stream) - within, rows[1])))
        changed = stream[: row + within].shifted(row, sigmas * rng.choice([-1, 1]), slope=slope)
        yield Case(label, -weight, changed, row)


def simulated(name: str, rng: np.random.Generator, rows: int) -> Stream:
    y, X = designs.NULLS[name].draw(rng, rows)
    return Stream.daily(y, X[:, np.ptp(X, axis=0) > 0], name)


def real_cases(folder: Path, which: int, rng: np.random.Generator) -> Iterator[Case]:
    def read(*names: str) -> list[Stream]:
        return [s for name in names for s in half(real_streams.read(folder, name), which)]

    daily, transit = read("load_daily", "betas_daily"), read("transit_daily")
    calm = [stream for stream in daily if stream.is_calm]
    ordinary = [stream for stream in daily if stream.wander(31) < 2.5]
    lockdown = [s.row_at(LOCKDOWN) for s in transit]
    seasonal = [s[: row - 15] for s, row in zip(transit, lockdown, strict=True)]
    seasonal += read("demand_daily")
    yield from idle("calm load and betas", 2.0, calm, 400)
    yield from idle("ordinary load and betas", 0.5, ordinary, 400)
    yield from idle("unmodelled seasons", 0.2, seasonal, 400)
    for stream in calm * 20:
        yield Case("ever: shuffled calm streams", 6.0, stream.shuffled(rng))
    for stream in ordinary * 8:
        yield Case("ever: shuffled ordinary streams", 3.0, stream.shuffled(rng))
    late = (450, 1200)
    yield from planted("calm", 1.0, calm, rng, 120, 1, 120, rows=late)
    yield from planted("load and betas", 2.0, ordinary + seasonal, rng, 200, 3, 30, rows=late)
    yield from planted("load and betas", 1.5, ordinary, rng, 200, 3, 30, slope=True, rows=late)
    yield from planted("load and betas", 3.0, ordinary + seasonal, rng, 200, 10, 7, rows=late)
    for stream, row in zip(transit, lockdown, strict=True):
        yield Case("the lockdown in 7", -0.3, stream[: row + 7], row)
    (flu,), (franc,) = (real_streams.read(folder, name) for name in ("flu_weekly", "franc_daily"))
    row = flu.row_at("2011-08-21")
    yield Case("flu trends in 40, in both halves", -0.3, flu[: row + 40], row)
    # The franc's slope on the euro halved in May 2010, and was restored by a floor in 2011.
    calmed, halved, floor = map(franc.row_at, ("2008-11-28", "2010-05-06", "2011-09-07"))
    name = "the franc's two changes, in both halves"
    yield Case(name, -1.5, franc[calmed : halved + 250], halved - calmed)
    yield Case(name, -1.5, franc[calmed : floor + 115], floor - calmed, since=halved - calmed)
    for name in (*OTHER_FIELDS, "stores_weekly"):
        streams, field = read(name), name.split("_")[0]
        steady = [stream for stream in streams if np.median(np.abs(stream.errors())) > 1e-9][:40]
        if name in OTHER_FIELDS[:3]:  # in the others, much is known to have happened
            yield from idle(field, 0.4, steady)
        yield from planted(field, 0.4, steady, rng, 100, 3, 30)
        yield from planted(field, 0.7, steady, rng, 150, 3, 30, slope=True)
        yield from planted(field, 0.6, steady, rng, 60, 10, 7)


def simulated_cases(rng: np.random.Generator) -> Iterator[Case]:
    for name in [name for name in designs.NULLS if "a day" not in name] * 24:
        yield Case("ever: simulated healthy designs", 9.0, simulated(name, rng, 1200))
    plain = [simulated("independent normal errors", rng, 900) for _ in range(200)]
    for stream in plain:
        yield Case("ever: independent errors", 3.0, stream)
    for stream in plain * 2:
        louder = np.where(np.arange(len(stream)) < rng.integers(100, 800), 0, rng.choice([2, 4, 9]))
        noisy = replace(stream, y=stream.y + louder * rng.normal(size=len(stream)))
        yield Case("ever: the noise jumps", 5.0, noisy)
    for _ in range(100):
        x = rng.gamma(0.6, 5, 900) * (rng.random(900) < rng.uniform(0.3, 0.8))
        stream = Stream.daily(x * rng.gamma(3, 1 / 3, 900), x[:, None])
        yield Case("ever: errors in proportion to a sparse regressor", 1.5, stream)
    for _ in range(150):
        rate, days = rng.uniform(0.03, 0.4), np.arange(1000)
        y = (rng.random(1000) < rate) * rng.choice([np.ones(1000), rng.gamma(2, 1, 1000)])
        yield Case("ever: mostly zero", 2.0, Stream.daily(y, np.zeros((1000, 0))))
        y = 1.0 * (rng.random(1000) < np.where(days < 650, 0.02, 0.14))
        yield Case(
            "a rate of 2% becomes 14%, in 350", -1.5, Stream.daily(y, np.zeros((1000, 0))), 650
        )
    sticky = [simulated("AR(0.9) errors", rng, 400) for _ in range(100)]
    yield from planted("independent", 1.5, plain, rng, 200, 1, 40, rows=(200, 800))
    yield from planted("independent", 0.5, plain, rng, 100, 3, 10, rows=(200, 800))
    yield from planted("independent, young", 1.0, plain, rng, 100, 10, 5, rows=(30, 40))
    yield from planted("independent, young", 0.3, plain, rng, 100, 3, 12, rows=(55, 65))
    yield from planted("AR(0.9)", 1.0, sticky, rng, 100, 10, 10, rows=(100, 200))


@dataclass(frozen=True, eq=False)
class Measured:
    """The windows of all trials, in order. `starts` has each trial's first window, for those that
    have any. A trial adds its `share` to the rate of its kind."""

    windows: Windows
    evidence: Floats
    starts: Ints
    kinds: Ints
    shares: Floats
    names: list[str]
    weights: Floats

    @staticmethod
    def of(cases: Sequence[Case]) -> "Measured":
        names = list(dict.fromkeys(case.name for case in cases))
        weights, exposure = np.zeros(len(names)), np.zeros(len(names))
        tables, evidence, counts, kinds = [], [], [], []
        for case in cases:
            stream, kind = case.stream, names.index(case.name)
            series = Series.of(Periods.of_rows(stream.y, stream.X, stream.times), YEAR)
            regimes = 1 * (np.arange(len(stream)) >= case.since)
            series = replace(series, regimes=regimes, since=case.since)
            found = series.windows(case.first, len(stream), len(stream) + 1)
            asked = THRESHOLD.evidence(found.stop)
            asked += (found.direction > 0) * np.log(max(stream.X.shape[1], 1))
            trial = (found.stop // EPISODE * case.per_thousand).astype(np.int64)
            kept = _contenders(found, asked, trial)
            tables.append(np.column_stack([*vars(found[kept]).values()]))
            evidence.append(asked[kept])
            counts += (sizes := np.unique(trial[kept], return_counts=True)[1].tolist())
            kinds += [kind] * len(sizes)
            weights[kind] = case.weight
            exposure[kind] += (len(stream) - case.first) / 1000 if case.per_thousand else 1
        starts, of = np.cumsum([0, *counts[:-1]]), np.array(kinds)
        asked = np.concatenate(evidence)
        return Measured(Windows.of(tables), asked, starts, of, 1 / exposure[of], names, weights)

    def rates(self, constants: Constants, softness: float = 1e-9) -> Floats:
        ratios = rule.ratios(self.windows, self.evidence, np.zeros(1), constants)
        hits = expit(np.log(np.maximum.reduceat(ratios, self.starts) + 1e-9) / softness)
        return np.bincount(self.kinds, hits * self.shares, len(self.names))

    def loss(self, constants: Constants, softness: float = SOFTNESS) -> float:
        return float(self.weights @ (self.rates(constants, softness) - (self.weights < 0)))


def _contenders(found: Windows, evidence: Floats, trial: Ints) -> Ints:
    """In order of trial. Of each length, the few that come nearest to paging by some constants."""
    kept = np.zeros(len(found), bool)
    cell = trial * 1000 + found.length.astype(np.int64)
    for off in ({}, {"own": 0.0, "rest": 1e-9, "season": 1e-9, "louder": 0.0}):
        near = rule.ratios(found, evidence, np.zeros(1), replace(FITTED, **off))
        order = np.lexsort((-near, cell))
        rank = np.arange(len(order)) - np.searchsorted(cell[order], cell[order])
        kept[order[(rank < 2) & (near[order] > 0.45)]] = True
    chosen = np.flatnonzero(kept)
    return np.asarray(chosen[np.argsort(trial[chosen], kind="stable")])


def fit(
    measured: Measured, start: Constants, fixed: Sequence[str] = (), steps: int = 15
) -> Constants:
    free = {name: value for name, value in asdict(start).items() if name not in (*fixed, *CHOSEN)}

    def moved(logs: Floats) -> Constants:
        values = np.array([*free.values()]) * np.exp(logs)
        return replace(start, **dict(zip(free, values.tolist(), strict=True)))

    def loss(logs: Floats) -> float:
        return measured.loss(moved(logs)) + RIDGE * float(logs @ logs)

    options = {"maxiter": steps, "eps": 1e-3}
    best = moved(minimize(loss, np.zeros(len(free)), method="L-BFGS-B", options=options).x)
    return replace(best, **{name: float(f"{getattr(best, name):.3g}") for name in free})


def report(halves: Sequence[Measured], constants: Constants) -> None:
    print(f"{constants}\n\n| | Fitted half | Other half |\n|---|--:|--:|")
    fitted, other = (measured.rates(constants) for measured in halves)
    for name, first, second in zip(halves[0].names, fitted, other, strict=True):
        print(f"| {name} | {first:.3f} | {second:.3f} |")
    print(f"| Loss | {halves[0].loss(constants):.3f} | {halves[1].loss(constants):.3f} |")


def terms(halves: Sequence[Measured]) -> None:
    whole = halves[1].loss(FITTED)
    print(f"| Without | Loss on the other half, {whole:.2f} with all |\n|---|--:|")
    for name, off in WITHOUT.items():
        constants = fit(halves[0], replace(FITTED, **off), list(off), steps=6)
        print(f"| {name} | {halves[1].loss(constants) / whole - 1:+.1%} |", flush=True)


def measure(folder: Path, which: int) -> Measured:
    rng = np.random.default_rng([2024, which])
    return Measured.of([*real_cases(folder, which, rng), *simulated_cases(rng)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("action", nargs="?", choices=["fit", "terms"])
    parser.add_argument("--cache", type=Path)
    args = parser.parse_args()
    if args.cache and args.cache.exists():
        halves = pickle.loads(args.cache.read_bytes())
    else:
        with ProcessPoolExecutor(2) as pool:
            halves = list(pool.map(measure, [args.folder] * 2, range(2)))
        if args.cache:
            args.cache.write_bytes(pickle.dumps(halves))
    if args.action == "terms":
        terms(halves)
    else:
        report(halves, fit(halves[0], FITTED) if args.action else FITTED)


if __name__ == "__main__":
    main()
