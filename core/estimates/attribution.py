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
    units = np.abs(to_user).max(axis=1, keepdims=True)
    columns, ambiguous = culprits(
        after - before, covariance, np.linalg.inv(to_user / units), suspects
    )
    return changes(names, columns, before, after, covariance, to_user), ambiguous


def culprits(
    move: Floats, covariance: Floats, from_user: Floats, suspects: Sequence[int] | None
) -> tuple[list[int], bool]:
    """Column j of `from_user` is the direction in which the user's coefficient j moves."""
    inverse_root = _roots(covariance)[1]
    change = inverse_root @ move
    moves = inverse_root @ (from_user / np.abs(from_user).max(axis=0))
    moves /= np.hypot.reduce(moves, axis=0, initial=0.0)
    suspects = list(range(len(move)) if suspects is None else suspects)
    named = _fewest(moves, change, suspects)
    rivals = _rivals(moves, change, named, suspects)
    return sorted({*named, *rivals}), bool(rivals)


def changes(
    names: Sequence[str],
    columns: Sequence[int],
    before: Floats,
    after: Floats,
    covariance: Floats,
    to_user: Floats,
) -> tuple[Change, ...]:
    old, new = (to_user @ before).tolist(), (to_user @ after).tolist()
    difference, margin = to_user @ (after - before), Z95 * standard_errors(covariance, to_user)
    low, high = (difference - margin).tolist(), (difference + margin).tolist()
    return tuple(Change(names[j], j, old[j], new[j], (low[j], high[j])) for j in columns)


def standard_errors(covariance: Floats, to_user: Floats) -> Floats:
    return np.asarray(np.hypot.reduce(to_user @ _roots(covariance)[0], axis=1, initial=0.0))


def _roots(covariance: Floats) -> tuple[Floats, Floats]:
    """R with R R' = covariance, and its inverse. Directions without variance get a little."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    spread = np.where(spread > 0, spread, 1e-8 * spread.max() or 1.0)
    values, vectors = np.linalg.eigh(covariance / spread / spread[:, None])
    lengths = np.sqrt(np.maximum(values, 1e-15))
    return spread[:, None] * vectors * lengths, (vectors / lengths).T / spread


def _fewest(moves: Floats, change: Floats, suspects: list[int]) -> list[int]:
    """Clear the suspect that is missed least until each one left is needed."""
    threshold = chdtri(1, _BYSTANDER_RISK / len(suspects))
    kept = list(suspects)
    while len(kept) > 1:
        solver = np.linalg.pinv(moves[:, _with_bystanders(kept, suspects, moves)], rcond=1e-15)
        needed = (np.square(solver @ change) / np.square(solver).sum(axis=1))[: len(kept)]
        if needed.min() >= threshold:
            break
        del kept[int(needed.argmin())]
    # With few rows to go on, elimination can clear the one suspect that explains it all.
    alone = [suspects[int(_misfits(moves, change, [], suspects, suspects).argmin())]]
    return min(
        (kept, alone),
        key=lambda s: _misfits(moves, change, s[1:], s[:1], suspects)[0] + threshold * len(s),
    )


def _rivals(moves: Floats, change: Floats, named: list[int], suspects: list[int]) -> set[int]:
    """The cleared suspects that could replace a named one with no significant loss of fit."""
    cleared = [j for j in suspects if j not in named]
    rivals: set[int] = set()
    for culprit in named if cleared else ():
        others = [j for j in named if j != culprit]
        own, *rest = _misfits(moves, change, others, [culprit, *cleared], suspects)
        rivals.update(j for j, misfit in zip(cleared, rest, strict=True) if misfit - own < Z95**2)
    return rivals


def _misfits(
    moves: Floats, change: Floats, moving: list[int], extras: list[int], suspects: list[int]
) -> Floats:
    """The chi-square left when those `moving` are joined by each of the `extras` in turn."""
    explained = np.linalg.qr(moves[:, _with_bystanders(moving, suspects, moves)])[0]
    rest = np.column_stack([change, moves[:, extras]])
    rest -= explained @ (explained.T @ rest)
    left, rest = rest[:, :1], rest[:, 1:]
    sizes = left.T @ rest / np.maximum(np.square(rest).sum(axis=0), 1e-300)
    return np.asarray(np.square(left - sizes * rest).sum(axis=0))


def _with_bystanders(kept: list[int], suspects: list[int], moves: Floats) -> list[int]:
    """Coefficients that are not under test are always free to move."""
    return kept + [j for j in range(moves.shape[1]) if j not in suspects]
