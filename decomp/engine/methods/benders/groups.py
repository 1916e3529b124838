"""Decide which subproblems share a θ, and so a cut."""

import math

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import Block
from decomp.engine.settings import BendersSettings

FEWEST_GROUPS = 10
"""With fewer, the extra rounds cost more than the smaller master saves."""
MOST_BLOCKS_APART = 2000
"""Beyond so many kinds of block, a θ for each makes the master the hard part."""


def ordered(blocks: list[Block], settings: BendersSettings, has_integers: bool) -> list[Indices]:
    """For each block, its scenarios in an order in which neighbours are alike."""
    count = _usual_count(blocks, settings, has_integers)
    return [np.concatenate(similar_groups(block.program.inputs, count)) for block in blocks]


def _usual_count(blocks: list[Block], settings: BendersSettings, has_integers: bool) -> int:
    """More cuts save rounds, and make each dearer. A MIP pays for them at every node, and an LP only once."""
    total = sum(block.program.scenarios for block in blocks)
    return settings.groups or (FEWEST_GROUPS if has_integers else max(FEWEST_GROUPS, math.isqrt(total)))


def grouped(
    blocks: list[Block],
    orders: list[Indices],
    settings: BendersSettings,
    saved: Indices | None,
    *,
    has_integers: bool,
    prefers_one: bool,
) -> list[Indices]:
    """For each block, the θ of each scenario.

    Unless the user chose, the `saved` θs of a checkpoint are kept, since its cuts hold only for them. A search tree
    `prefers_one` θ if the first stage has rows of its own: those make each LP dear, and the cuts are renewed at every
    node anyway. Without such rows the cuts are all that the master knows.
    """
    sizes = np.array([block.program.scenarios for block in blocks], dtype=np.intp)
    total = int(sizes.sum())
    is_ours = settings.cuts == "grouped" and settings.groups is None
    if is_ours and saved is not None and saved.size == total:
        return np.split(saved.ravel().astype(np.intp), np.cumsum(sizes)[:-1])[: len(blocks)]
    count = 1 if is_ours and prefers_one else _usual_count(blocks, settings, has_integers)
    if settings.cuts == "single":
        count = 1
    elif settings.cuts == "multi" or not all(block.is_common for block in blocks):
        count = total
    elif is_ours and len(blocks) <= MOST_BLOCKS_APART:
        # Blocks answer to different first-stage columns, so a cut over several would be denser and weaker.
        shares = np.clip(count * sizes // max(total, 1), 1, sizes)
        starts = np.cumsum(shares) - shares
        return [at + np.argsort(o) * n // len(o) for at, n, o in zip(starts, shares, orders, strict=True)]
    return [place * min(count, total) // total for place in places(orders)]


def places(orders: list[Indices]) -> list[Indices]:
    """Each scenario's place in the line of all subproblems."""
    offsets = np.cumsum([0, *map(len, orders)])
    return [offset + np.argsort(order) for offset, order in zip(offsets, orders, strict=False)]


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
