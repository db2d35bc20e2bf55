"""Puts the mass of a source into the air."""

from collections.abc import Callable, Mapping

from farfield.core.arrays import Array
from farfield.core.budget import Budget, emission_term
from farfield.core.source import Height
from farfield.core.state import State
from farfield.core.weather import Conditions

Rates = Callable[[Conditions], Mapping[int, Array]]  # tracer -> kg s-1 [y, x]


class Emission:
    def __init__(self, name: str, rates: Rates, scale: float = 1.0, height: Height = "surface") -> None:
        self._term, self._rates, self._scale, self._height = emission_term(name), rates, scale, height

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        for tracer, rate in self._rates(now).items():
            emitted = rate * (self._scale * now.seconds)
            if self._height == "surface":
                state.airborne[tracer, 0] += emitted
            else:
                state.airborne[tracer] += emitted * now.boundary_layer_profile
            budget.book(self._term, emitted, tracer=tracer)
