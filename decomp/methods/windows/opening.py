"""Find good sizes, the borders' prices and a first plan, before any effort goes into the bound."""

import numpy as np

from decomp.arrays import Floats
from decomp.methods.lagrangian.loop import FIRST_PATIENCE, first_box, price_cheaply
from decomp.methods.lagrangian.masters import Box
from decomp.methods.windows.crew import WindowCrew, Workshop
from decomp.methods.windows.plans import round_relaxation
from decomp.methods.windows.relaxation import Relaxation, Relaxed

FEWEST_SAMPLED, SAMPLE_ROUNDS, SAMPLE_SLACK = 8, 2, 8.0
TIGHT = 0.5
"""A relaxation is tight if the sample's MIPs lie above it by less than this share of the gap."""
PRECISION = 0.2
"""The share of the gap to which a relaxation is solved where it matters."""


def open_search(workshop: Workshop, relaxation: Relaxation, first: Relaxed, spans: list[tuple[int, int]]) -> Relaxed:
    """The relaxation at promising sizes, once it has been rounded to a plan."""
    horizon, tolerance = workshop.horizon, workshop.search.tolerance(first.cost)
    count = min(len(spans), max(FEWEST_SAMPLED, round(len(spans) ** 0.5)))
    sample = [spans[int((number + 0.5) * len(spans) / count)] for number in range(count)]
    crew = WindowCrew(workshop, horizon.windows(sample, first.duals), workshop.search)
    relaxed = None
    if _lift(crew, first) > TIGHT * tolerance and (sizes := _best_sizes(crew)) is not None:
        relaxed = relaxation.at(sizes[relaxation.is_size])
    if relaxed is None:
        relaxed = relaxation.improved(first, PRECISION * tolerance)
    relaxed = relaxation.refined(relaxed, PRECISION * tolerance)
    relaxation.improved(relaxed, np.inf)  # until there is any bound, which a run stopped at the first plan needs
    round_relaxation(workshop, relaxed.values, spans)
    return relaxed


def _lift(crew: WindowCrew, relaxed: Relaxed) -> float:
    """An estimate of what whole numbers add to the relaxation's cost, at its own sizes."""
    sizes = relaxed.values[crew.workshop.horizon.timeless]
    replies = crew.price(crew.days, np.zeros((len(crew.days), len(sizes))), sizes, sizes, patience=FIRST_PATIENCE)
    lifts = [
        reply.value - crew.cost_of(day, relaxed.values[crew.windows[day].columns]) for day, reply in replies.items()
    ]
    return sum(lifts) / crew.masters.scale


def _best_sizes(crew: WindowCrew) -> Floats | None:
    """What a few rounds of prices make of a sample. The relaxation sees too little of what a battery saves."""
    box = Box(*first_box(crew.program), crew.shares[:, None] * crew.masters.size_costs)
    if (box.lower == box.upper).all():
        return box.lower
    crew.price(crew.days, 0 * box.prices, box.lower, box.lower, slack=SAMPLE_SLACK, patience=FIRST_PATIENCE)
    sizes = None
    for _ in range(SAMPLE_ROUNDS):
        crew.price(crew.days, box.prices, box.lower, box.upper, slack=SAMPLE_SLACK, patience=FIRST_PATIENCE)
        if mixture := price_cheaply(crew, box, np.zeros(len(box.lower))):
            sizes = mixture.sizes
    return sizes
