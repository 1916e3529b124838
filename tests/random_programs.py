"""Seeded two-stage programs, written as a Pyomo model, as SMPS files, and for SciPy, which gives their optimum."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import optimize, sparse

MOST = 4


@dataclass
class TwoStage:
    """Minimise c·x + Σ p_s·q_s·y_s over Σx ≤ budget and T_s·x + W_s·y_s ≥ h_s, with 0 ≤ x ≤ top and 0 ≤ y ≤ cap."""

    c: np.ndarray
    top: int
    whole_x: np.ndarray
    whole_y: np.ndarray
    budget: float
    p: np.ndarray
    q: np.ndarray
    T: np.ndarray
    W: np.ndarray
    h: np.ndarray
    cap: np.ndarray

    def optimum(self):
        count, first = len(self.p), len(self.c)
        rows = sparse.hstack([np.vstack(self.T), sparse.block_diag(list(self.W))])
        budget = np.r_[np.ones(first), np.zeros(self.q.size)]
        found = optimize.milp(
            np.r_[self.c, (self.p[:, None] * self.q).ravel()],
            integrality=np.r_[self.whole_x, np.tile(self.whole_y, count)],
            bounds=optimize.Bounds(0, np.r_[np.full(first, self.top), self.cap.ravel()]),
            constraints=[
                optimize.LinearConstraint(rows, self.h.ravel()),
                optimize.LinearConstraint(budget, ub=self.budget),
            ],
            options={"mip_rel_gap": 1e-8},
        )
        return found.fun

    def pyomo(self, copies=False):
        """With `copies`, each scenario has its own first stage, tied to the next one's."""
        model = pyo.ConcreteModel()
        model.s = pyo.Block(range(len(self.p)))
        cost, firsts = 0, []
        for s, block in model.s.items():
            if copies or not s:
                block.x = pyo.Var(range(len(self.c)), bounds=(0, self.top), within=_domains(self.whole_x))
                block.budget = pyo.Constraint(expr=sum(block.x.values()) <= self.budget)
                firsts.append(block.x)
            if copies and s:
                block.tie = pyo.Constraint(block.x.index_set(), rule=lambda b, j: b.x[j] == firsts[-2][j])
            block.y = pyo.Var(range(len(self.whole_y)), within=_domains(self.whole_y))
            for j, variable in block.y.items():
                variable.bounds = 0, self.cap[s, j]
            block.rows = pyo.ConstraintList()
            for t, w, h in zip(self.T[s], self.W[s], self.h[s], strict=True):
                block.rows.add(_dot(t, firsts[-1]) + _dot(w, block.y) >= h)
            cost += self.p[s] * (_dot(self.c, firsts[-1]) + _dot(self.q[s], block.y))
        model.cost = pyo.Objective(expr=cost)
        return model, firsts

    def smps(self, folder):
        rows = range(self.h.shape[1])
        core = ["NAME p", "ROWS", " N cost", " L budget", *(f" G r{i}" for i in rows), "COLUMNS"]
        for name, costs, matrix, whole in (("x", self.c, self.T, self.whole_x), ("y", self.q[0], self.W, self.whole_y)):
            for j, cost in enumerate(costs):
                lines = [f" {name}{j} cost {cost}", *(f" {name}{j} r{i} {matrix[0, i, j]}" for i in rows)]
                lines += [f" x{j} budget 1"] * (name == "x")
                core += [" m 'MARKER' 'INTORG'", *lines, " m 'MARKER' 'INTEND'"] if whole[j] else lines
        core += ["RHS", f" rhs budget {self.budget}", *(f" rhs r{i} {self.h[0, i]}" for i in rows), "BOUNDS"]
        core += [f" UP b x{j} {self.top}" for j in range(len(self.c))]
        core += [f" UP b y{j} {cap}" for j, cap in enumerate(self.cap[0])]
        stoch = ["STOCH p", "SCENARIOS DISCRETE"]
        for s, p in enumerate(self.p):
            stoch += [f" SC s{s} ROOT {p} two", *(f" rhs r{i} {self.h[s, i]}" for i in rows)]
            stoch += [f" y{j} cost {cost}" for j, cost in enumerate(self.q[s])]
            stoch += [f" UP b y{j} {cap}" for j, cap in enumerate(self.cap[s])]
            for name, matrix in (("x", self.T), ("y", self.W)):
                stoch += [f" {name}{j} r{i} {value}" for (i, j), value in np.ndenumerate(matrix[s])]
        time = ["TIME p", "PERIODS", " x0 budget one", " y0 r0 two"]
        for suffix, lines in (("cor", core), ("tim", time), ("sto", stoch)):
            (folder / f"p.{suffix}").write_text("\n".join([*lines, "ENDATA", ""]))
        return folder / "p.cor"


def _domains(whole):
    return lambda _, j: pyo.Integers if whole[j] else pyo.Reals


def _dot(coefficients, variables):
    return sum(float(value) * variables[j] for j, value in enumerate(coefficients) if value)


def random_program(seed, first="continuous", integer_recourse=False, width=3, count=None):
    """The seed also decides which of q, T, W and the bounds are random, and whether the recourse is complete."""
    rng = np.random.default_rng(seed)
    count, height, own = count or int(rng.integers(2, 7)), int(rng.integers(2, 5)), 4

    def varied(values):
        noise = rng.uniform(0.5, 1.5, (count, *values.shape)) * (rng.random((count, *values.shape)) > 0.03)
        return (values * (noise if rng.random() < 0.4 else np.ones_like(noise))).round(2)

    recourse = varied(rng.integers(-1, 4, (height, own)).astype(float))
    recourse[:, :, -1] = 1.0
    cap, costs = varied(np.full(own, 3.0)), varied(rng.uniform(-1, 9, own))
    cap[:, -1], costs[:, -1] = 100 if rng.random() < 0.7 else 1, 30
    whole_y = np.r_[rng.random(own - 1) < 0.7 * integer_recourse, False]
    whole_y[0] = integer_recourse
    weights = rng.integers(1, 9, count)
    return TwoStage(
        c=rng.uniform(-1, 6, width).round(2),
        top=1 if first == "binary" else MOST,
        whole_x=np.arange(width) < {"continuous": 0, "mixed": 2, "binary": width}[first],
        whole_y=whole_y,
        budget=0.7 * width * (1 if first == "binary" else 2),
        p=weights / weights.sum(),
        q=costs,
        T=varied(rng.integers(-2, 5, (height, width)).astype(float)),
        W=recourse,
        h=rng.uniform(2, 4 * width + 4, (count, height)).round(2),
        cap=np.where(whole_y, np.floor(cap), cap),
    )
