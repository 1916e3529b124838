"""Run the benchmark, one solve at a time and each in a new process, and print its table."""

import inspect
import tempfile
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
import typer
import yaml

import decomp
from experiments.families import held_out, tuning
from experiments.families.in_mpi_sppy import l_shaped
from experiments.racing import Timed, alone, require_agreement

HALVES = {"tuning": tuning, "held-out": held_out}
VARIANTS = (("plain", 10), ("plain", 200), ("cvar", 100), ("squares", 100))
GAP, MANY = 1e-3, 100
LEAST_LIMIT = 5.0


class Half(StrEnum):
    TUNING = "tuning"
    HELD_OUT = "held-out"


class Instance(NamedTuple):
    half: str
    family: str
    kind: str
    scenarios: int
    seed: int

    @property
    def name(self) -> str:
        return f"{self.family} {self.kind} {self.scenarios}"

    @property
    def arguments(self) -> dict[str, Any]:
        return {"scenarios": self.scenarios, "seed": self.seed, "kind": self.kind}


def ours(instance: Instance, method: str, limit: float) -> Timed:
    """Reading the model and checking the solution are timed, and building the model is not."""
    model, first_stage = getattr(HALVES[instance.half], instance.family)(**instance.arguments)
    settings = {"method": method, "name": "highs", "workers": 2, "gap": GAP, "time_limit": limit}
    return Timed.of(decomp.solve(model, first_stage=first_stage, settings=settings))


def scip_benders(instance: Instance, limit: float) -> Timed:
    """On the SMPS files that we write. It builds its subproblems as it reads them, so that is timed."""
    import pyscipopt

    file = str(HALVES[instance.half].__file__)
    with tempfile.TemporaryDirectory() as scratch:
        keys = {"model": {"file": file, "function": instance.family, "arguments": instance.arguments}}
        (config := Path(scratch, "case.yaml")).write_text(yaml.safe_dump(keys))
        listed = decomp.write_smps(decomp.load_case(config, plugins=[file]), scratch)[0]
        model, began = pyscipopt.Model(), time.perf_counter()
        model.hideOutput()
        model.setParams({"reading/storeader/usebenders": True, "limits/gap": GAP, "limits/time": limit})
        model.readProblem(str(listed))
        model.optimize()
    if model.getStatus() not in ("optimal", "gaplimit"):
        return Timed(model.getStatus(), time.perf_counter() - began)
    return Timed("optimal", time.perf_counter() - began, model.getObjVal())


def mpi_sppy(instance: Instance, limit: float) -> Timed:
    model, first_stage = getattr(HALVES[instance.half], instance.family)(**instance.arguments)
    return l_shaped(model, first_stage, GAP, limit)


PEERS = {"SCIP": (scip_benders, ("plain", "cvar")), "mpi-sppy": (mpi_sppy, ("plain",))}
"""Neither takes squares, and the free threshold of a CVaR leaves the first master of mpi-sppy unbounded."""


def _shown(run: Timed) -> str:
    if run.status == "optimal":
        return f"{run.seconds:.1f}"
    return f"over {run.seconds:.0f}" if run.status in ("time_limit", "timelimit") else run.status


def main(
    half: Annotated[Half, typer.Argument(help="Which families.")] = Half.HELD_OUT,
    only: Annotated[str, typer.Option(help="Run only the instances whose name holds this.")] = "",
    seed: Annotated[int, typer.Option(help="Of the scenarios.")] = 1,
    limit: Annotated[float, typer.Option(help="Seconds for any one solve.")] = 60.0,
    patience: Annotated[float, typer.Option(help="The monolith gets so many times our seconds.")] = 20.0,
    peers: Annotated[bool, typer.Option(help="Also run SCIP's Benders and mpi-sppy, for 1.5 times ours.")] = False,
) -> None:
    """Solve each instance to 0.1% on HiGHS, by `auto` and as a monolith."""
    names = [name for name, own in vars(HALVES[half]).items() if inspect.getmodule(own) is HALVES[half]]
    rows, instances = [], [Instance(half, own, *variant, seed) for own in names for variant in VARIANTS]
    for instance in (own for own in instances if only in own.name):
        runs = {"auto": (first := alone(ours, instance, "auto", limit=limit))}
        if patience:
            allowed = np.clip(patience * first.seconds, LEAST_LIMIT, limit)
            runs["monolith"] = alone(ours, instance, "monolithic", limit=float(allowed))
        for name, (peer, kinds) in PEERS.items():
            if peers and instance.kind in kinds:
                runs[name] = alone(peer, instance, limit=float(np.clip(1.5 * first.seconds, LEAST_LIMIT, limit)))
        require_agreement(instance.name, runs, GAP)
        ratio = runs.get("monolith", first).seconds / first.seconds
        row = {"instance": instance.name, "method": first.method} | {name: _shown(run) for name, run in runs.items()}
        rows.append(row | {"ratio": round(ratio, 2), "scenarios": instance.scenarios})
        print(rows[-1], flush=True)
    table = pd.DataFrame(rows)
    print(table.drop(columns="scenarios").fillna("").to_markdown(index=False))
    mean = np.exp(np.log(table["ratio"][table["scenarios"] >= MANY]).mean())
    print(f"With {MANY} scenarios or more, the geometric mean of the ratios is {mean:.1f}.")


if __name__ == "__main__":
    typer.run(main)
