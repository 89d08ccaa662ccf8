"""Null laws by simulation: Brownian bridges on a clock, and Karhunen–Loève expansions.

Long samples are simulated on a grid of rows. The maximum over the rows in between is made up
for as in Broadie, Glasserman and Kou (1997), A continuity correction for discrete barrier options.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.errors import InputError
from betawatch.core.paper.options import Options
from betawatch.core.paper.process import Process
from betawatch.core.regression.longrun import running_products

_OVERSHOOT = 0.5826  # -ζ(1/2) / √(2π), in standard deviations of one step
_BRIDGE_POINTS = 300
_EXPANSION_SIZE = 500  # grid points times coefficients
_FEWEST_POINTS = 30
_CHUNK = 2**18  # values drawn at a time

Draw = Callable[[np.random.Generator, int], Floats]  # paths by coefficient by grid point


@dataclass(frozen=True, eq=False)
class Maxima:
    """A law given by sorted draws from it."""

    draws: Floats

    def p_value(self, x: float) -> float:
        return (1 + int(np.count_nonzero(self.draws >= x))) / (len(self.draws) + 1)

    def critical_value(self, alpha: float) -> float:
        beyond = int(alpha * (len(self.draws) + 1))
        if beyond == 0:
            raise InputError(
                f"alpha={alpha:g} is too small for {len(self.draws):,} simulated paths; "
                f"pass draws={round(20 / alpha)} or more."
            )
        return float(self.draws[-beyond])


@lru_cache(maxsize=32)
def bridges(n: int, d: int, trim: int, options: Options) -> Maxima:
    rows = _grid(n, trim, _BRIDGE_POINTS)
    return Maxima(_clocked_bridges(np.append(rows, n) / n, rows, n, d, options))


def time_changed_bridges(process: Process) -> Maxima:
    """The clock is the running sum of squared residuals."""
    n, basis = process.n, process.basis
    rows = _grid(n, process.trim, _BRIDGE_POINTS)
    clock = np.cumsum(np.square(basis.residuals / basis.noise))[np.append(rows, n) - 1] / n
    return Maxima(basis.noise * _clocked_bridges(clock, rows, n, process.d, process.options))


def _clocked_bridges(clock: Floats, rows: Ints, n: int, d: int, options: Options) -> Floats:
    steps, t = np.sqrt(np.diff(clock, prepend=0.0)), rows / n

    def draw(rng: np.random.Generator, count: int) -> Floats:
        walks = np.cumsum(rng.standard_normal((count, d, len(steps))) * steps, axis=2)
        return walks[..., :-1] - t * walks[..., -1:]

    missed = _overshoot(rows, clock[:-1])
    return _maxima(draw, np.tile(missed, (d, 1)), missed, t, options)


def karhunen_loeve(process: Process) -> Maxima:
    """The Gaussian process with the CUSUM's estimated covariance, from its eigenfunctions."""
    n, d, options = process.n, process.d, process.options
    rows = _grid(n, process.trim, max(_EXPANSION_SIZE // d, _FEWEST_POINTS))
    G, C, unit = _limit_moments(process, rows)
    covariance = _tied_covariance(G, C)
    # Truncation needs the eigenfunctions of the integral operator; without it any root will do.
    widths = np.diff(np.concatenate([[0], (rows[1:] + rows[:-1]) / 2, [n]]))
    root_widths = np.tile(np.sqrt(widths) if options.terms else np.ones(len(rows)), d)
    values, vectors = np.linalg.eigh(covariance * np.outer(root_widths, root_widths))
    terms = min(options.terms or len(values), int(np.count_nonzero(values > 0)))
    leading = slice(len(values) - terms, None)
    vectors = vectors[:, leading]
    # An eigenvector's sign depends on the processor, and a seed must give the same paths on all.
    vectors = vectors * np.sign(np.linspace(1, 2, len(vectors)) ** 3 @ vectors)
    functions = (vectors * np.sqrt(values[leading])).T / root_widths
    if not options.terms:
        functions, terms = vectors @ functions, len(vectors)  # the one symmetric root

    def draw(rng: np.random.Generator, count: int) -> Floats:
        return np.reshape(rng.standard_normal((count, terms)) @ functions, (count, d, len(rows)))

    # A truncated expansion is smooth, and misses nothing between the grid's points.
    missed = _overshoot(rows, np.einsum("kjj->jk", G[:-1])) * (options.terms is None)
    spread = np.abs(np.diag(covariance)).reshape(d, -1) + np.finfo(float).tiny
    radial = np.sqrt(np.average(missed**2, axis=0, weights=spread))
    return Maxima(unit * _maxima(draw, missed, radial, rows / n, options))


def _limit_moments(process: Process, rows: Ints) -> tuple[Floats, Floats, float]:
    """G(t) at the rows and at 1, C(t) at the rows, and the unit that the paths come out in."""
    n, basis, identity = process.n, process.basis, np.eye(process.d)
    stops = np.append(rows, n)
    C = np.multiply.outer(rows / n, identity)
    if not process.options.raw:
        return np.multiply.outer(stops / n, identity), C, 1.0
    size = float(np.abs(basis.from_user).max())
    back = basis.from_user.T / size
    if process.options.covariance != "uncorrelated":  # below kappa = 1/2 the plug-in has u(t) too
        shares = running_products(process.shares, process.shares, rows)
        C = back @ shares @ (basis.to_user.T * size)
    return back @ process.covariances(stops) @ back.T / n, C, size * basis.noise


def _tied_covariance(G: Floats, C: Floats) -> Floats:
    """The covariance of Γ(t) - C(t) Γ(1), ordered by coefficient and then by grid point."""
    m, d, _ = C.shape
    points = np.arange(m)
    tie = np.einsum("sab,tbc->stac", C, G[:-1] - G[-1] @ C.transpose(0, 2, 1) / 2, optimize=True)
    blocks = G[np.minimum.outer(points, points)] - tie - tie.transpose(1, 0, 3, 2)
    return np.asarray(blocks.transpose(2, 0, 3, 1).reshape(m * d, m * d))


def _grid(n: int, trim: int, points: int) -> Ints:
    """Every scanned row; or too many of them, and then rows that crowd toward the ends."""
    if n - 2 * trim < points:
        return np.arange(trim, n - trim + 1)
    reach = np.log((n - trim) / trim)
    crowded = n / (1 + np.exp(np.linspace(-reach, reach, points // 2)))
    even = np.linspace(trim, n - trim, points // 2)
    return np.unique(np.rint(np.append(crowded, even)).astype(np.int64))


def _overshoot(rows: Ints, variance: Floats) -> Floats:
    """How much higher a path with this running variance gets at every row than at `rows`."""
    if len(rows) == 1:
        return np.zeros_like(variance)
    step = np.sqrt(np.maximum(np.gradient(variance, axis=-1), 0))
    return np.asarray(_OVERSHOOT * step * (1 - 1 / np.sqrt(np.gradient(rows))))


def _maxima(draw: Draw, missed: Floats, radial: Floats, t: Floats, options: Options) -> Floats:
    """`missed` is the overshoot of each coordinate, and `radial` that of their norm."""
    rng, weight = np.random.default_rng(options.seed), options.weight(t)
    count = max(_CHUNK // missed.size, 1)
    maxima = []
    for done in range(0, options.draws, count):
        paths = draw(rng, min(count, options.draws - done))
        if options.statistic == "V":
            sizes = np.sqrt(np.einsum("pjk,pjk->pk", paths, paths)) + radial
        else:
            sizes = (np.abs(paths) + missed).max(axis=1)
        maxima.append((sizes / weight).max(axis=1))
    return np.sort(np.concatenate(maxima))
