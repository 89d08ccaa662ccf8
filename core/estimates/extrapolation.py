"""What stands in for an old regime's fit on rows that it is too short to foretell.

A hundred days say nothing of the rest of a year's season, and their fit goes wild there.
"""

import numpy as np

from betawatch.core.arrays import Floats

_FAR = 3.0  # times the noise; nearer than that, plain least squares is told
_FOUNDED = 4.0  # times the old fit's own error, for a change to be more than that error


def is_unfounded(size: float, doubt: float, noise: float) -> bool:
    """`doubt` is the old fit's standard error on the new rows, which lie `size` from it."""
    if not doubt > _FAR * noise > 0:
        return False
    return size < doubt * (_FOUNDED + doubt / noise)  # the farther out, the more a misfit adds


def shared_slopes(old_gram: Floats, new_gram: Floats, pull: Floats) -> Floats:
    """What to add to the old coefficients if both regimes share all of them but the level.

    The first column is the constant. `pull` is the new rows' columns times their errors.
    """
    level = new_gram[:, :1]
    normal = np.block([[old_gram + new_gram, level], [level.T, level[:1]]])
    return np.asarray(np.linalg.lstsq(normal, np.append(pull, pull[0]), 1e-12)[0][:-1])
