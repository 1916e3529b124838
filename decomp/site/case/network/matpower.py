"""A MATPOWER case file, as MATPOWER's DC optimal power flow understands it."""

import re
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from matpowercaseframes.reader import parse_file

from decomp.core import limits
from decomp.core.arrays import Floats, Indices
from decomp.core.document import read_bytes
from decomp.core.errors import InputError
from decomp.site.case.network.arrays import Network
from decomp.site.case.schema import Generator
from decomp.site.case.schema.generator import CostPoint
from decomp.site.case.schema.network import NetworkKeys

# The columns, under MATPOWER's names.
BUS_I, BUS_TYPE, PD, GS = 0, 1, 2, 4
F_BUS, T_BUS, BR_X, RATE_A, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
MODEL, NCOST, COST = 0, 3, 4
DC_STATUS, DC_PMIN, DC_PMAX, LOSS0, LOSS1 = 2, 9, 10, 15, 16
ISOLATED, PIECEWISE, POLYNOMIAL = 4, 1, 2


class MatpowerFile:
    """`per_mw` is a MW in the case's unit of power."""

    def __init__(self, path: Path, per_mw: float, warnings: list[str]) -> None:
        self._path, self._per_mw, self._warnings = path, per_mw, warnings
        self._text = _tidied(read_bytes(path, limits.JSON_BYTES).decode("utf-8", "replace"))
        if change := re.search(r"(?m)^\s*mpc\.(bus|branch|gen|gencost|dcline)\s*\(", self._text):
            self._refuse(f"its code changes mpc.{change[1]}, and is not run; write it out with MATPOWER's `savecase`")
        self._buses = self._table("bus", GS + 1)
        numbers = self._buses[:, BUS_I].tolist()
        self._rows = {number: row for row, number in enumerate(numbers)}
        if len(self._rows) < len(numbers):
            row = next(row for row, number in enumerate(numbers) if self._rows[number] != row)
            self._refuse(f"mpc.bus, row {row + 1}: bus {numbers[row]:.12g} is listed again; give each its own number")
        self._is_used = self._buses[:, BUS_TYPE] != ISOLATED
        self.load = float(per_mw * self._buses[self._is_used, PD].sum())

    def _refuse(self, words: str) -> NoReturn:
        raise InputError(f"{self._path}: {words}")

    def _table(self, name: str, width: int, *, is_needed: bool = True) -> Floats:
        """Rows that are longer than others are filled up with zeros."""
        rows = parse_file(name, self._text)
        if not rows:
            if is_needed or (rows is None and re.search(rf"mpc\.{name}\s*=", self._text)):
                self._refuse(f"has no complete table mpc.{name}; give a case in MATPOWER's format, version 2")
            return np.zeros((0, width))
        table = np.zeros((len(rows), max(width, *map(len, rows))))
        for number, row in enumerate(rows):
            if word := next((cell for cell in row if isinstance(cell, str) or cell != cell), None):
                self._refuse(f"mpc.{name}, row {number + 1}: `{word}` is no number; write the figure out")
            if len(row) < width or (name != "gencost" and len(row) != len(rows[0])):
                needed = max(width, len(rows[0]))
                self._refuse(f"mpc.{name}, row {number + 1}: has {len(row)} columns, and needs {needed}; correct it")
            table[number, : len(row)] = row
        return table

    def _in_service(self, name: str, table: Floats, status: int, columns: list[int]) -> tuple[Indices, Indices]:
        """The rows that are, and the rows of their buses."""
        buses = np.array(
            [[self._rows.get(bus, -1) for bus in own] for own in table[:, columns].tolist()], dtype=np.intp
        )
        buses = buses.reshape(-1, len(columns))
        if len(unknown := np.argwhere(buses < 0)):
            row, column = unknown[0]
            bus = table[row, columns[column]]
            self._refuse(f"mpc.{name}, row {row + 1}: there is no bus {bus:.12g}; correct it, or add it to mpc.bus")
        rows = np.flatnonzero((table[:, status] > 0) & self._is_used[buses].all(axis=1))
        if len(columns) > 1 and len(loops := rows[buses[rows, 0] == buses[rows, 1]]):
            self._refuse(f"mpc.{name}, row {loops[0] + 1}: runs from a bus to itself; correct one end")
        return rows, buses[rows]

    def network(self, keys: NetworkKeys) -> Network:
        lines = np.vstack([self._branches(keys), self._links(keys)])
        buses, demands = self._buses[self._is_used], self._per_mw * self._buses[self._is_used, PD]
        return Network(
            buses=tuple(f"{number:.12g}" for number in buses[:, BUS_I]),
            shares=demands / self.load if self.load else 0 * demands,
            fixed_loads=self._per_mw * buses[:, GS] + (0 if self.load else demands),
            ends=(np.cumsum(self._is_used) - 1)[lines[:, :2].astype(np.intp)],
            reactance=lines[:, 2],
            shift=lines[:, 3],
            least=lines[:, 4],
            most=lines[:, 5],
        )

    def _branches(self, keys: NetworkKeys) -> Floats:
        """For each: its two buses, its reactance and shift, and its least and most flow."""
        table = self._table("branch", BR_STATUS + 1, is_needed=len(self._buses) > 1)
        rows, buses = self._in_service("branch", table, BR_STATUS, [F_BUS, T_BUS])
        table = np.pad(table[rows], ((0, 0), (0, 2)))
        if len(zero := rows[table[:, BR_X] == 0]) and not keys.allow_zero_reactance:
            self._refuse(
                f"mpc.branch, row {zero[0] + 1}: the reactance is 0; correct it, or set network.allow_zero_reactance "
                "to hold its two buses at one angle"
            )
        base = parse_file("baseMVA", self._text)
        if not (base and isinstance(base[0][0], int | float) and base[0][0] > 0):
            self._refuse("mpc.baseMVA is missing, or is no positive number; add it, such as `mpc.baseMVA = 100;`")
        reactance = table[:, BR_X] * np.where(table[:, TAP], table[:, TAP], 1.0) / base[0][0] / self._per_mw
        rating = np.where(table[:, RATE_A], abs(table[:, RATE_A]) * self._per_mw * keys.rating_scale, np.inf)
        # A limit on the angle across a branch is one on its flow.
        low, high = table[:, ANGMIN], table[:, ANGMAX]
        is_limited = ((low != 0) | (high != 0)) & (reactance != 0)
        angles = np.c_[
            np.where(is_limited & (low > -360), low, -np.inf), np.where(is_limited & (high < 360), high, np.inf)
        ]
        flows = np.sort(np.radians(angles - table[:, [SHIFT]]) / np.where(reactance, reactance, 1.0)[:, None], axis=1)
        least, most = np.maximum(flows[:, 0], -rating), np.minimum(flows[:, 1], rating)
        return np.c_[buses, reactance, np.radians(table[:, SHIFT]), least, most]

    def _links(self, keys: NetworkKeys) -> Floats:
        table = self._table("dcline", DC_PMAX + 1, is_needed=False)
        rows, buses = self._in_service("dcline", table, DC_STATUS, [F_BUS, T_BUS])
        if len(wrong := rows[table[rows, DC_PMIN] > table[rows, DC_PMAX]]):
            self._refuse(f"mpc.dcline, row {wrong[0] + 1}: PMIN is above PMAX; correct one")
        if table[rows, LOSS0 : LOSS1 + 1].any() or self._table("dclinecost", COST, is_needed=False)[:, COST:].any():
            self._warnings.append(
                f"network.file: the losses and costs of {self._path.name}'s DC lines are not modelled."
            )
        ends = table[rows][:, [DC_PMIN, DC_PMAX]] * self._per_mw * keys.rating_scale
        return np.c_[buses, np.full(len(rows), np.nan), np.zeros(len(rows)), ends]

    def generators(self) -> tuple[Generator, ...]:
        """Each is always on, and is named by its row."""
        table = self._table("gen", PMIN + 1, is_needed=False)
        costs = self._table("gencost", COST, is_needed=bool(len(table)))
        if len(costs) < len(table):
            self._refuse(f"mpc.gencost has {len(costs)} rows for {len(table)} generators; give each a row")
        units = []
        for row in self._in_service("gen", table, GEN_STATUS, [GEN_BUS])[0].tolist():
            least, most = (self._per_mw * table[row, [PMIN, PMAX]]).tolist()
            if not -np.inf < least <= most < np.inf:
                self._refuse(f"mpc.gen, row {row + 1}: PMIN and PMAX must be finite and in order; correct them")
            keys: dict[str, Any] = self._costs(row, costs[row], least, most) | {
                "bus": f"{table[row, GEN_BUS]:.12g}",
                "must_run": True,
            }
            # It skips the config's checks, because here a generator may also take power.
            units.append(Generator.model_construct(name=f"G{row + 1}", min_power=least, max_power=most, **keys))
        return tuple(units)

    def _costs(self, row: int, cost: Floats, least: float, most: float) -> dict[str, Any]:
        place, count = f"mpc.gencost, row {row + 1}", int(cost[NCOST])
        figures = cost[COST : COST + (needed := count * (2 if cost[MODEL] == PIECEWISE else 1))]
        if cost[MODEL] not in (PIECEWISE, POLYNOMIAL) or len(figures) != needed or not np.isfinite(figures).all():
            self._refuse(f"{place}: needs the model 1 or 2, and as many finite figures as NCOST says; correct it")
        if cost[MODEL] == POLYNOMIAL:
            constant, linear, square = np.r_[figures[::-1], 0.0, 0.0, 0.0][:3].tolist()
            if figures[:-3].any() or square < 0:
                self._refuse(f"{place}: the cost must be convex and at most quadratic; give it in pieces (model 1)")
            linear, square = linear / self._per_mw, square / self._per_mw**2
            return {"cost_no_load": constant, "cost_linear": linear, "cost_quadratic": square}
        powers, amounts = self._per_mw * figures[::2], figures[1::2]
        if count < 2 or (np.diff(powers) <= 0).any():
            self._refuse(f"{place}: needs two points or more, by rising power; correct it")
        slopes = np.diff(amounts) / np.diff(powers)
        if (np.diff(slopes) < -1e-4 * abs(slopes[1:])).any():
            self._warnings.append(f"network.file: {place} is not convex, so its highest piece is paid, as in MATPOWER.")
        return {"cost_curve": _highest_of(slopes, amounts[:-1] - slopes * powers[:-1], least, most)}


def _highest_of(slopes: Floats, intercepts: Floats, least: float, most: float) -> tuple[CostPoint, ...]:
    """The highest of some straight lines, from `least` to `most`."""
    pairs = [(one, other) for one, other in combinations(range(len(slopes)), 2) if slopes[one] != slopes[other]]
    crossings = [(intercepts[other] - intercepts[one]) / (slopes[one] - slopes[other]) for one, other in pairs]
    margin = 1e-9 * (most - least)
    powers = sorted({least, most, *(float(own) for own in crossings if least + margin < own < most - margin)})
    highest = [int((slopes * (low + high) / 2 + intercepts).argmax()) for low, high in pairwise(powers)]
    kinks = [power for power, (before, after) in zip(powers[1:], pairwise(highest), strict=False) if before != after]
    return tuple(
        CostPoint.model_construct(power=power, cost=float((slopes * power + intercepts).max()))
        for power in sorted({least, *kinks, most})
    )


def _tidied(text: str) -> str:
    """MATLAB's other ways to write a table, in the one way that the library reads."""
    text = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", "", text.replace("\r\n", "\n"))
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"[%#].*", "", text))
    return re.sub(
        r"\[([^\[\]]*)\]\s*;?", lambda table: f"[\n{table[1].replace(',', ' ').replace(';', chr(10))}\n];", text
    )
