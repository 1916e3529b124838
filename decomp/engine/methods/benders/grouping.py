"""Sort scenarios into groups of similar ones."""

import numpy as np

from decomp.core.arrays import Floats, Indices


def similar_groups(inputs: Floats, count: int) -> list[Indices]:
    """`count` groups of nearly equal size, by halving along the direction of most spread.

    Neighbours within a group are alike too, so one solve is a good start for the next.
    """
    if len(inputs) == 1:
        return [np.zeros(1, dtype=np.intp)]
    finite = np.where(np.isfinite(inputs), inputs, 0.0)

    def split(members: Indices, parts: int) -> list[Indices]:
        centred = finite[members] - finite[members].mean(axis=0)
        if centred.any():
            direction = np.linalg.svd(centred[:: max(1, len(members) // 256)], full_matrices=False)[2][0]
            members = members[np.argsort(centred @ direction, kind="stable")]
        if parts == 1:
            return [members]
        cut = len(members) * (parts // 2) // parts
        return split(members[:cut], parts // 2) + split(members[cut:], parts - parts // 2)

    return split(np.arange(len(inputs)), min(count, len(inputs)))
