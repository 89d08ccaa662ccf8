"""Says which coefficients moved at a break, or that the data cannot tell."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from betawatch.core.arrays import Floats
from betawatch.core.results import Change

Z95 = 1.959963984540054
_BYSTANDER_RISK = 0.025  # of naming any coefficient that did not move


def attribute(
    names: Sequence[str],
    before: Floats,
    after: Floats,
    covariance: Floats,
    *,
    to_user: Floats | None = None,
    suspects: Sequence[int] | None = None,
) -> tuple[tuple[Change, ...], bool]:
    """The fewest coefficients that explain the change, never none, and whether others would too.

    `covariance` is that of `after - before`; all three must be finite. Give them in a
    well-conditioned basis, with the matrix `to_user` that maps it to the user's coefficients,
    when a regressor may have a large offset. Only `suspects` are named, if given.
    """
    to_user = np.eye(len(names)) if to_user is None else to_user
    root, inverse_root = _roots(covariance)
    change = inverse_root @ (after - before)
    moves = inverse_root @ np.linalg.inv(to_user)  # what a unit move of each coefficient does
    moves /= np.linalg.norm(moves, axis=0)
    suspects = list(range(len(names)) if suspects is None else suspects)
    culprits = _eliminate(moves, change, suspects)
    rivals = _rivals(moves, change, culprits, suspects)

    old, new = to_user @ before, to_user @ after
    difference = to_user @ (after - before)
    margin = Z95 * np.hypot.reduce(to_user @ root, axis=1, initial=0.0)
    low, high = (difference - margin).tolist(), (difference + margin).tolist()
    changed = tuple(
        Change(names[j], j, float(old[j]), float(new[j]), (low[j], high[j]))
        for j in sorted({*culprits, *rivals})
    )
    return changed, bool(rivals)


def _roots(covariance: Floats) -> tuple[Floats, Floats]:
    """R with R R' = covariance, and its inverse. Directions without variance get a little."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    spread = np.where(spread > 0, spread, 1e-8 * spread.max() or 1.0)
    values, vectors = np.linalg.eigh(covariance / spread / spread[:, None])
    lengths = np.sqrt(np.maximum(values, 1e-15))
    return spread[:, None] * vectors * lengths, (vectors / lengths).T / spread


def _eliminate(moves: Floats, change: Floats, suspects: list[int]) -> list[int]:
    """Clear the suspect that is missed least, until each one left is needed."""
    threshold = chdtri(1, _BYSTANDER_RISK / len(suspects))
    kept = list(suspects)
    while len(kept) > 1:
        solver = np.linalg.pinv(moves[:, _with_bystanders(kept, suspects, moves)], rcond=1e-15)
        needed = (np.square(solver @ change) / np.square(solver).sum(axis=1))[: len(kept)]
        if needed.min() >= threshold:
            break
        del kept[int(needed.argmin())]
    return kept


def _rivals(moves: Floats, change: Floats, culprits: list[int], suspects: list[int]) -> set[int]:
    """The cleared suspects that could replace a culprit with no significant loss of fit."""
    cleared = [j for j in suspects if j not in culprits]
    rivals: set[int] = set()
    for culprit in culprits if cleared else ():
        others = _with_bystanders([j for j in culprits if j != culprit], suspects, moves)
        explained = np.linalg.qr(moves[:, others])[0]
        rest = moves[:, [culprit, *cleared]]
        rest = rest - explained @ (explained.T @ rest)
        gain = np.square(change @ rest) / np.maximum(np.square(rest).sum(axis=0), 1e-300)
        rivals.update(j for j, g in zip(cleared, gain[1:], strict=True) if gain[0] - g < Z95**2)
    return rivals


def _with_bystanders(kept: list[int], suspects: list[int], moves: Floats) -> list[int]:
    """Coefficients that are not under test are always free to move."""
    return kept + [j for j in range(moves.shape[1]) if j not in suspects]
