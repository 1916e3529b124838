"""The windows as plain arrays, and back."""

import numpy as np

from decomp.engine.program import Window
from decomp.engine.runtime import State

PREFIX = "windows_"
"""Of a checkpoint's keys, so that the columns of windows are never taken for those of whole scenarios."""


def as_arrays(windows: list[Window], rest: State) -> State:
    state = rest | {
        "spans": [(window.first, window.end) for window in windows],
        "counts": [(len(window.rows), len(window.columns)) for window in windows],
        "size_prices": [window.size_prices for window in windows],
    }
    for part in ("rows", "columns", "is_own", "costs"):
        state[f"all_{part}"] = np.concatenate([getattr(window, part) for window in windows])
    return {PREFIX + key: value for key, value in state.items()}


def own_part(checkpoint: State) -> State:
    """Empty if the checkpoint was written before there were windows, or by another method."""
    state = {key.removeprefix(PREFIX): value for key, value in checkpoint.items() if key.startswith(PREFIX)}
    return state and state | {"gap": checkpoint["gap"]}


def restored_windows(state: State) -> list[Window]:
    row_ends, column_ends = np.cumsum(state["counts"], axis=0)[:-1].T
    by_column = (np.split(state[f"all_{part}"], column_ends) for part in ("columns", "is_own", "costs"))
    parts = zip(*state["spans"].T.tolist(), np.split(state["all_rows"], row_ends), *by_column, strict=True)
    return [Window(*(*part, prices)) for part, prices in zip(parts, state["size_prices"], strict=True)]
