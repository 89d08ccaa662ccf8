"""What a user should know about the errors, and when the test cannot be trusted."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from betawatch.core.arrays import Floats, Mask
from betawatch.core.offline.episodes import Episode, far_at_end
from betawatch.core.offline.evidence import Evidence, shortest_window
from betawatch.core.offline.noise import FAINTEST, Noise
from betawatch.core.offline.rows import dot
from betawatch.core.offline.volatility import block_sizes
from betawatch.core.regression.sample import Sample

_SHIFT_RATIO = 1.5  # a smaller change in the noise is not worth a note
_SHIFT_EVIDENCE = 18.0  # twice the log likelihood ratio; constant noise reaches it once in 1,000
_SHIFT_ROWS = 5
_MOST_SHIFTS = 3
_EXACT = 1e-5  # a residual this small, in residual standard deviations, counts as zero


def doubts(evidence: Evidence, unit: str) -> list[str]:
    """The reasons, if any, why the verdict may be wrong more often than its level says."""
    n, d = evidence.rows.X.shape
    reasons = []
    if n < (enough := 25 + 5 * d):
        reasons.append(
            f"The sample is too short for a trustworthy answer: it has {n} {unit}s, and a model of "
            f"this size needs about {enough}. Treat the verdict as a hint."
        )
    gain = evidence.noise.whiten.gain
    if gain < 0.5 and n * gain < 25 + 15 * len(evidence.pilot):
        reasons.append(
            "The errors are too persistent for a trustworthy answer: over this sample, their own "
            "wandering cannot be told from a change. Model the differences, or add the lagged "
            "response or a missing trend or season as a regressor."
        )
    return reasons


def standing_out(sample: Sample, episodes: Sequence[Episode]) -> Iterator[str]:
    if episodes:
        longest = max(episodes, key=lambda episode: episode.stop - episode.start)
        others = f", as in {len(episodes) - 1} more such runs" if len(episodes) > 2 else ""
        yield (
            f"The {longest.stop - longest.start} {sample.unit}s from {sample.place(longest.start)} "
            f"lie far to one side of the fit{others}. They are too few or too uneven to prove a "
            "change."
        )


def far_off_end(sample: Sample, evidence: Evidence) -> Iterator[str]:
    """A change may have begun in fewer rows than the shortest window holds."""
    rows, n = evidence.rows, len(evidence.rows)
    if rows.events or any(episode.stop == n for episode in evidence.episodes):
        return
    if count := far_at_end(rows, shortest_window(rows.width)):
        yield (
            f"The last {count} {sample.unit}s, from {sample.place(n - count)}, lie far from the "
            "fit of those before. They are too few to tell a change from noise."
        )


def observations(sample: Sample, noise: Noise, *, stable: bool) -> Iterator[str]:
    if noise.size <= FAINTEST:
        yield "Apart from any breaks and outliers, the regressors fit the response exactly."
        return
    if not sample.events:
        yield from _noise_notes(sample, noise, stable=stable)
    yield from _dependence(noise, sample.unit)


def _noise_notes(sample: Sample, noise: Noise, *, stable: bool) -> Iterator[str]:
    exact = _exact_stretch(noise)
    if exact:
        yield (
            f"The residuals are exactly zero from {sample.place(exact[0])} to "
            f"{sample.place(exact[1] - 1)} ({exact[1] - exact[0]:,} {sample.unit}s): the "
            "regressors equal or determine the response there. Check whether one was copied from "
            "the other."
        )
    for row, ratio in _noise_shifts(noise):
        if not any(abs(row - end) <= _SHIFT_ROWS + len(sample.y) // 500 for end in exact):
            change = f"rose {ratio:.1f}×" if ratio > 1 else f"fell {1 / ratio:.1f}×"
            ending = "; no coefficient change found." if stable else "."
            yield f"The noise {change} at {sample.place(row)}{ending}"
    if count := len(noise.outliers):
        worst = int(noise.outliers[np.abs(sample.basis.residuals[noise.outliers]).argmax()])
        where = sample.place(worst)
        yield (
            f"An isolated outlier at {where} was capped for the test."
            if count == 1
            else f"{count:,} isolated outliers, the largest at {where}, were capped for the test."
        )


def _dependence(noise: Noise, unit: str) -> Iterator[str]:
    errors, whiten = noise.errors, noise.whiten
    correlation = dot(errors[1:], errors[:-1]) / (dot(errors, errors) or 1.0)
    if correlation >= 0.5:
        yield (
            f"The errors are autocorrelated ({correlation:.2f} from {unit} to {unit}); "
            "the test allows for that."
        )
    seasonal = np.where(whiten.lags >= 4, -whiten.taps[-1, 1:], 0.0)
    if seasonal.max(initial=0.0) >= 0.4:
        season = int(whiten.lags[seasonal.argmax()])
        if dot(errors[season:], errors[:-season]) >= 0.3 * dot(errors, errors):
            yield (
                f"The errors repeat every {season} {unit}s; the test allows for that, and seasonal "
                "regressors would make it sharper."
            )


def _noise_shifts(noise: Noise) -> list[tuple[int, float]]:
    """The clearest steps in the noise, each with the ratio of standard deviations across it."""
    innovations = noise.whiten(noise.errors)
    n = len(innovations)
    length = 1 + n // 4000
    means, counts, shape = block_sizes(innovations, length)
    sizes, rows = np.append(0.0, np.cumsum(means * counts)), np.append(0.0, np.cumsum(counts))
    cuts = [0, len(means)]
    for _ in range(_MOST_SHIFTS):
        gain, cut = max(_best_shift(sizes, rows, a, b) for a, b in pairwise(cuts))
        if 2 * shape * gain < _SHIFT_EVIDENCE:
            break
        cuts = sorted([*cuts, cut])
    edges = [int(rows[cut]) for cut in cuts]
    pieces = [noise.errors[a:b] for a, b in pairwise(edges)]
    levels = np.sqrt([max(dot(p, p) / len(p), (_EXACT * noise.size) ** 2) for p in pieces])
    ratios = (levels[1:] / levels[:-1]).tolist()
    shifts = zip(edges[1:-1], ratios, strict=True)
    return [(row, ratio) for row, ratio in shifts if max(ratio, 1 / ratio) >= _SHIFT_RATIO]


def _best_shift(sizes: Floats, rows: Floats, start: int, stop: int) -> tuple[float, int]:
    def cost(size: Floats, count: Floats) -> Floats:
        return count * np.log(np.maximum(size / np.maximum(count, 1), _EXACT))

    size, count = sizes[start : stop + 1] - sizes[start], rows[start : stop + 1] - rows[start]
    split = cost(size, count) + cost(size[-1] - size, count[-1] - count)
    gain = np.where(np.minimum(count, count[-1] - count) >= _SHIFT_ROWS, split[0] - split, 0.0)
    return float(gain.max()), start + int(gain.argmax())


def _exact_stretch(noise: Noise) -> tuple[int, ...]:
    """The start and stop of a run of rows that one set of coefficients fits exactly, if any."""
    rows, tolerance = noise.rows, _EXACT * noise.size
    n, d = rows.X.shape
    length = max(d + 6, n // 1000)
    blocks = np.arange(0, n + 1, length)
    sums = rows.with_response(noise.errors / noise.size).moments(blocks)
    ridge = 1e-13 * np.einsum("bii->b", sums) + 1e-300
    left = np.linalg.cholesky(sums + ridge[:, None, None] * np.eye(d + 1))[:, d, d]
    if left.min() > _EXACT * np.sqrt(length):
        return ()
    first = int(blocks[left.argmin()])
    fit = rows.part(first, first + length).fit(())
    exact = np.abs(rows.less(rows.edges(()), fit)) <= tolerance
    start, stop = _longest_run(exact, length)
    run = stop - start
    # A discrete response, such as a rare event, has long runs by chance.
    sides = (exact[max(start - run, 0) : start], exact[stop : stop + run])
    nearby = max((side.mean() for side in sides if len(side)), default=0.0)
    return (start, stop) if run >= length and n * nearby**run < 1e-4 else ()


def _longest_run(flags: Mask, length: int) -> tuple[int, int]:
    """Start and stop. One stray row on each side is bridged if `length` more rows follow it."""
    bounds = np.concatenate([[-1], np.flatnonzero(~flags), [len(flags)]])
    runs = np.append(np.diff(bounds) - 1, 0)
    longest = int(runs.argmax())
    first, last = (
        longest - int(runs[longest - 1] >= length),
        longest + int(runs[longest + 1] >= length),
    )
    return int(bounds[first]) + 1, int(bounds[last + 1])
