"""The ledger in which each process books the mass that it moved."""

import numpy as np

from farfield.core.arrays import Array
from farfield.core.state import AIR, State

EMISSION = "emission"
WET_DEPOSITION = "wet_deposition"
DRY_DEPOSITION = "dry_deposition"
OCEAN_UPTAKE = "ocean_uptake"
CHEMISTRY = "chemistry"
DEGRADATION = "degradation"
VOLATILISATION = "volatilisation"
INFLOW, OUTFLOW = "inflow", "outflow"


def emission_term(source: str) -> str:
    return f"{EMISSION}:{source}"


class Budget:
    """Signed kg by compartment and term, as maps [tracer, y, x]. A gain is positive."""

    def __init__(self, state: State) -> None:
        self.initial = state.totals()
        self.terms: dict[tuple[str, str], Array] = {}
        self.deposition = np.zeros_like(state.deposition)  # the sum of the terms that reach the ground
        self.tags = {name: Budget(each) for name, each in state.tags.items()}

    def book(self, term: str, gain: Array, compartment: str = AIR, tracer: int | slice | None = None) -> None:
        """Add a gain of all tracers or a run of them [tracer, y, x], or of one [y, x]."""
        key = (compartment, term)
        if key not in self.terms:
            self.terms[key] = np.zeros_like(self.deposition)
        self.terms[key][slice(None) if tracer is None else tracer] += gain

    def deposit(self, term: str, removed: Array, state: State) -> None:
        """Book mass [tracer, y, x] that left the air for the ground, where other processes can find it."""
        self.book(term, -removed)
        self.deposition += removed
        if term != OCEAN_UPTAKE:  # which the sea's own evasion already answers
            state.deposition += removed


def parts_of(state: State, budget: Budget) -> list[tuple[str | None, State, Budget]]:
    """The whole, which has no name, and then each tag."""
    return [(None, state, budget), *((name, each, budget.tags[name]) for name, each in state.tags.items())]
