"""How far a Kaplan-Meier curve can be believed when units came under watch late."""

import numpy as np

from fractile.arrays import Flags, Floats
from fractile.sample.kaplan_meier import Survival

# The curve takes no unit to fail at ages when none was watched. That may be this share of a life.
_MAX_UNWATCHED = 0.1
UNWATCHED = (
    "no unit was under watch for over a tenth of the time up to it, or only one when that failed, "
    "so the ranks cannot show how many fail"
)


def is_watched(sample: Survival, lives: Floats) -> Flags:
    """Return which of these lives the units under watch have spanned closely enough."""
    assert sample.entry is not None
    entries = np.sort(np.maximum(sample.entry, 0.0))
    is_last = np.append(sample.at_risk[:-1] == 1, False)
    starts = np.append(0.0, sample.times[is_last])
    ends = entries[np.minimum(entries.searchsorted(starts), len(entries) - 1)]
    corners = np.column_stack([starts, ends]).ravel()
    lengths = np.cumsum(ends - starts)
    unwatched = np.interp(
        lives, corners, np.column_stack([lengths - (ends - starts), lengths]).ravel()
    )
    collapse = sample.times[is_last & sample.is_event].min(initial=np.inf)
    return np.asarray((unwatched <= _MAX_UNWATCHED * lives) & (lives < collapse))
