"""Describes a dated break: its interval, what moved and by how much."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from betawatch.core.arrays import Floats
from betawatch.core.estimates.attribution import Z95, changes, culprits
from betawatch.core.estimates.extrapolation import is_unfounded, shared_slopes
from betawatch.core.estimates.regimes import Fit, efficient_fit, noise_of
from betawatch.core.offline.dating import date_interval
from betawatch.core.offline.noise import FAINTEST, Noise
from betawatch.core.offline.standardised import turn_for
from betawatch.core.regression.sample import Sample
from betawatch.core.results import Break, Change


def examine_break(
    sample: Sample, noise: Noise, before: Fit, after: Fit, p_value: float, tested: Sequence[int]
) -> Break:
    """Dates and culprits come from the filtered and weighted rows, which tell them best."""
    low, high = date_interval(noise.part(before.start, after.stop), after.start - before.start)
    old, old_covariance = efficient_fit(noise.part(before.start, before.stop))
    new, new_covariance = efficient_fit(noise.part(after.start, after.stop))
    from_user = turn_for(sample, tested).T @ sample.basis.from_user
    suspects = suspects_among(sample, before, after, tested)
    named = culprits(new - old, old_covariance + new_covariance, from_user, suspects)
    interval = (before.start + low, before.start + high)
    return describe_break(sample, before, after, interval, p_value, named)


def compare_fits(
    sample: Sample,
    before: Fit,
    after: Fit,
    interval: tuple[int, int],
    p_value: float,
    tested: Sequence[int],
) -> Break:
    """For a break that is dated already. The culprits come from the two plain fits."""
    move, covariance = after.departure - before.departure, before.covariance + after.covariance
    suspects = suspects_among(sample, before, after, tested)
    named = culprits(move, covariance, sample.basis.from_user, suspects)
    return describe_break(sample, before, after, interval, p_value, named)


def suspects_among(sample: Sample, before: Fit, after: Fit, tested: Sequence[int]) -> Sequence[int]:
    """A column that is zero throughout either regime cannot be seen to move."""
    present = [
        j for j in tested if all(sample.X[f.start : f.stop, j].any() for f in (before, after))
    ]
    return present or tested


def describe_break(
    sample: Sample,
    before: Fit,
    after: Fit,
    interval: tuple[int, int],
    p_value: float,
    named: tuple[list[int], bool],
) -> Break:
    """The figures are those of plain least squares, as in the table of regimes."""
    basis, (columns, ambiguous) = sample.basis, named
    move, covariance = after.departure - before.departure, before.covariance + after.covariance
    old = basis.fit / basis.noise + before.departure
    changed = changes(
        sample.names, columns, old, old + move, covariance, basis.to_user * basis.noise
    )
    if after.freedom < len(move) or not after.identifies(sample)[columns].all():
        # The new regime is too short to fit every coefficient, so only those named are let move.
        groups = [(c,) for c in changed] if ambiguous else [changed]
        changed = tuple(c for group in groups for c in _alone(sample, group, move, covariance))
    changed = tuple(_swept(sample, change) for change in changed)
    count, noise = after.stop - after.start, noise_of(sample, before, after)
    squares = max(float(move @ after.gram @ move), 0.0)
    size = basis.noise * float(np.sqrt(squares / count))
    means = (
        after.gram[0] / count
        if basis.constant is not None
        else basis.Z[after.start : after.stop].mean(axis=0)
    )
    effect = size / max(noise, FAINTEST * basis.noise) if noise or sample.plain else np.inf
    if basis.constant is not None and is_unfounded(size, _doubt(sample, before, after), noise):
        move = move - shared_slopes(before.gram, after.gram, after.gram @ move)
        squares = max(float(move @ after.gram @ move), 0.0)
        size = basis.noise * float(np.sqrt(squares / count))
    shift = basis.noise * float(means @ move)
    return Break(
        *(after.start, interval, p_value, changed, effect, ambiguous),
        label=sample.label(after.start),
        shift=shift if abs(shift) > sample.dust else 0.0,
        rms_shift=size,
        error_ratio=float(np.sqrt(1 + squares / after.squares))
        if noise_of(sample, after)
        else None,
    )


def _doubt(sample: Sample, before: Fit, after: Fit) -> float:
    """Of the old fit on the new rows. Where it has seen nothing, it is the whole sample's fit."""
    seen = np.eye(len(before.gram)) - before.unseen @ before.unseen.T
    variance = np.trace(seen @ before.covariance @ seen @ after.gram) / (after.stop - after.start)
    return sample.basis.noise * float(np.sqrt(abs(variance)))


def _swept(sample: Sample, change: Change) -> Change:
    before, after = sample.swept(np.array([change.before, change.after]), change.column)
    return replace(change, before=float(before), after=float(after))


def _alone(
    sample: Sample, changed: Sequence[Change], move: Floats, covariance: Floats
) -> Iterator[Change]:
    directions = sample.basis.from_user[:, [c.column for c in changed]]
    units = np.abs(directions).max(axis=0)
    weighted = np.linalg.pinv(covariance, hermitian=True) @ (directions / units)
    spread = np.linalg.pinv((directions / units).T @ weighted, hermitian=True)
    sizes = sample.basis.noise / units * (spread @ (move @ weighted))
    margins = sample.basis.noise / units * Z95 * np.sqrt(np.abs(spread.diagonal()))
    for change, size, margin in zip(changed, sizes.tolist(), margins.tolist(), strict=True):
        yield replace(change, after=change.before + size, interval=(size - margin, size + margin))


def explain_break(sample: Sample, found: Break, before: Fit, after: Fit) -> Iterator[str]:
    """Notes for the cases in which the list of coefficients alone would mislead."""
    basis, where = sample.basis, sample.place(found.index)
    columns = [c.column for c in found.changed]
    tangled = basis.constant in columns and len(columns) > 1 and _off_centre(sample, columns)
    if tangled and (story := _level_and_slopes(sample, before, after)):
        yield f"At {where}, {story}."
    elif found.ambiguous:
        names = ", ".join(c.name for c in found.changed)
        yield (
            f"At {where}, the data cannot tell which of {names} moved: the regressors are too "
            "correlated, or the change too small."
        )


def _off_centre(sample: Sample, columns: Sequence[int]) -> bool:
    """Whether a slope is so far from zero that moving it looks like moving the intercept."""
    slopes = np.abs(sample.basis.from_user[:, [j for j in columns if j != sample.basis.constant]])
    return bool((slopes[0] > slopes[1:].max(axis=0)).any())


def _level_and_slopes(sample: Sample, before: Fit, after: Fit) -> str | None:
    move, covariance = after.departure - before.departure, before.covariance + after.covariance
    typical = after.gram[0] / (after.stop - after.start)
    level = sample.basis.noise * float(typical @ move)
    margin = sample.basis.noise * Z95 * float(np.sqrt(abs(typical @ covariance @ typical)))
    tilt = float(move[1:] @ np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ move[1:])
    slopes = "the slope" if len(move) == 2 else "the slopes"
    tilted, unclear = chdtrc(len(move) - 1, tilt) < 0.05, "did not clearly change"
    if abs(level) > margin:
        moved = f"{'rose' if level > 0 else 'fell'} by {_rounded(level, 4)}"
        if margin > sample.dust:
            moved += f" ± {_rounded(margin, 2)} (95%)"
    elif tilted:
        moved = unclear
    else:
        return None
    return (
        f"the level of the fit at typical regressor values {moved}, "
        f"and {slopes} {'changed' if tilted else unclear}"
    )


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{abs(value):.{digits}g}'):g}"
