"""The accelerated spin-up against plain repetition, on a coarse grid."""

from datetime import datetime

import numpy as np
from runs import show

import farfield
from farfield.core.budget import Budget
from farfield.core.provenance import Provenance
from farfield.model.assembly import assemble
from farfield.model.clock import Clock
from farfield.model.equilibrium import Search, as_vectors, improve
from farfield.model.simulation import advance

COARSE = {"grid": {"resolution": [22.5, 30], "layers": 12}, "step_minutes": 180, "start": datetime(2015, 1, 1)}


def years_from(model, factor: float, accelerated: bool):
    """The state after each year, from the background times the factor."""
    state, search, clock = model.initial_state(), Search(), Clock(model.case)
    state.airborne[...] *= factor
    while not search.is_over:
        start, budget = as_vectors(state), Budget(state)
        for step in range(clock.last):
            advance(model, state, model.conditions(clock.time(step)), budget)
        if accelerated:
            improve(search, start, state, budget)
        yield {name: mass.copy() for name, mass in state.mass.items() if name != "snow"}


def distance(first: dict, second: dict) -> float:
    """The largest of any compartment: the differences of all cells added up, over its mass."""
    return max(np.abs(first[name] - mass).sum() / mass.sum() for name, mass in second.items() if mass.any())


def compared(case: farfield.Case, most_years: int) -> dict[str, str]:
    model = assemble(case, Provenance())
    low, high = (list(years_from(model, factor, True)) for factor in (0, 2))
    for year, plain in enumerate(years_from(model, 0, False), 1):
        if distance(plain, high[-1]) < 0.01 or year == most_years:
            break
    return {
        "Years that `auto` takes from zero, and from twice the background": f"{len(low)}, {len(high)}",
        "Distance between those two states": f"{distance(low[-1], high[-1]):.2%}",
        "Years from zero until it is within 1%": str(
            next(n for n, each in enumerate(low, 1) if distance(each, high[-1]) < 0.01)
        ),
        "Years of plain repetition": str(year),
        "Its distance then": f"{distance(plain, high[-1]):.1%}",
    }


def equilibrium() -> None:
    show({"`global-hg`": compared(farfield.load_case("global-hg", **COARSE), 30)})
    case = farfield.load_case("hemispheric-pcb153", weather={"repeat_year": 2015}, **COARSE)
    show({"`hemispheric-pcb153`": compared(case, 12)})
