"""Solve one case and print its figures. It is a script on the public API, so that any checkout can run it."""

import json
import logging
import resource
import sys
import time

import decomp


def main(contender: str, config: str, *settings: str) -> None:
    case = decomp.load_case(config, settings)
    if contender == "PyPSA":
        import pypsa  # noqa: F401  # before the clock starts

        from experiments.in_pypsa import optimum

        logging.disable(logging.WARNING)
        began = time.perf_counter()
        figures = {"cost": optimum(case), "seconds": time.perf_counter() - began}
    else:
        result = decomp.solve(case)
        assert result.status == "optimal" and result.objective is not None
        figures = {"cost": result.objective, "seconds": result.seconds, "rounds": result.iterations} | result.timings
    print(json.dumps(figures | {"MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3}))


if __name__ == "__main__":
    main(*sys.argv[1:])
