"""Pick the method that is faster for a program's shape."""

from decomp.program import Program


def best_method(program: Program) -> tuple[str, str]:
    """A method and the reason for it."""
    own_integers = (program.template.integer & ~program.shared).any()
    if program.scenarios >= 5 and not own_integers:
        return "benders", f"{program.scenarios:,} scenarios share one first stage"
    return "monolithic", "there is too little to decompose"


def best_decomposition(scenarios: int, shared: bool) -> str:
    return "benders"
