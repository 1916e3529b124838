"""Progressive hedging, after Rockafellar and Wets, as a method from outside the package.

decomp compare configs/newsvendor.cor --plugin experiments/examples/hedging.py --set solver.method=hedging
"""

from dataclasses import replace

import numpy as np

import decomp


def progressive_hedging(program: decomp.Program, bounds: decomp.Bounds, rho: float = 1.0, rounds: int = 100) -> None:
    scenarios, x = [program.scenario(s) for s in range(len(program.weights))], program.shared
    prices, mean = np.zeros((len(scenarios), len(x))), None
    for _ in range(rounds):
        # The prices average to zero, so the scenarios' own optima at those prices add up to a bound.
        priced = [program.solve(penalised(problem, x, w, 0.0)) for problem, w in zip(scenarios, prices, strict=True)]
        bounds.offer_bound(float(program.weights @ [answer.bound for answer in priced]))

        # Each scenario decides alone, drawn towards the mean by ρ/2·‖x − mean‖².
        if mean is not None:
            priced = [
                program.solve(penalised(problem, x, w - rho * mean, rho / 2))
                for problem, w in zip(scenarios, prices, strict=True)
            ]
        if len(own := np.array([a.values[x] for a in priced if a.values is not None])) < len(scenarios):
            return
        mean = program.weights @ own
        prices += rho * (own - mean)

        # The mean is a plan if every scenario can live with it.
        plan = [program.solve(fixed(problem, x, mean)).values for problem in scenarios]
        if all(values is not None for values in plan):
            bounds.offer_plan(np.array(plan))
        bounds.end_round()
        if bounds.closed:
            return


def penalised(problem: decomp.Problem, columns: np.ndarray, linear: np.ndarray, quadratic: float) -> decomp.Problem:
    cost, square = problem.cost.copy(), problem.square.copy()
    cost[columns] += linear
    square[columns] += quadratic
    return replace(problem, cost=cost, square=square)


def fixed(problem: decomp.Problem, columns: np.ndarray, values: np.ndarray) -> decomp.Problem:
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[columns] = upper[columns] = np.where(problem.integer[columns], np.rint(values), values)
    return replace(problem, lower=lower, upper=upper)


decomp.register_method("hedging", progressive_hedging)
