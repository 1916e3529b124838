"""The Lagrangian method's boxes and columns as plain arrays, and back."""

import numpy as np

from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.methods.lagrangian.masters import Masters
from decomp.engine.methods.lagrangian.subproblem import Column
from decomp.engine.runtime import State


def as_arrays(boxes: list[Box], masters: Masters) -> State:
    columns = masters.columns()
    commitments = {key: number for number, key in enumerate(dict.fromkeys(column.commitment for _, column in columns))}
    longest = max(map(len, commitments), default=0)
    return {
        "box_ends": np.array([[box.lower, box.upper] for box in boxes]),
        "box_prices": np.array([box.prices for box in boxes]),
        "box_bounds": np.array([box.bound for box in boxes]),
        "box_cuts": np.array(
            [[n, block, value, *price] for n, box in enumerate(boxes) for block, price, value in box.cuts]
        ),
        "columns": np.array(
            [[block, commitments[found.commitment], found.cost, *found.sizes] for block, found in columns]
        ),
        "commitments": np.array([np.frombuffer(key.ljust(longest, b"\0"), dtype=np.int32) for key in commitments]),
        "commitment_bytes": np.array([len(key) for key in commitments], dtype=np.intp),
    }


def restore_columns(state: State, masters: Masters) -> None:
    commitments = [row.astype(np.int32).tobytes() for row in state["commitments"]]
    if "commitment_bytes" in state:  # without it, all are equally long
        commitments = [key[:length] for key, length in zip(commitments, state["commitment_bytes"], strict=True)]
    for row in state["columns"]:
        masters.add(int(row[0]), [Column(row[3:], float(row[2]), commitments[int(row[1])])])


def restored_boxes(state: State) -> list[Box]:
    parts = zip(state["box_ends"], state["box_prices"], state["box_bounds"].tolist(), strict=True)
    boxes = [Box(lower, upper, prices, bound) for (lower, upper), prices, bound in parts]
    for row in state["box_cuts"]:
        boxes[int(row[0])].cuts.append((int(row[1]), row[3:], float(row[2])))
    return boxes
