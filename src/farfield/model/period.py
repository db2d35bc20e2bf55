"""The sums and the budget of one output period."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from farfield.core.arrays import Array
from farfield.core.budget import DRY_DEPOSITION, WET_DEPOSITION, Budget
from farfield.core.constants import DAY
from farfield.core.errors import FarfieldError
from farfield.core.species import lumps
from farfield.core.state import AIR, State
from farfield.core.weather import Conditions

MIXING_RATIO = "mixing_ratio"
_ALWAYS = ("initial", "final", WET_DEPOSITION, DRY_DEPOSITION)


class Diagnostic(NamedTuple):
    sample: Callable[[State, Conditions], Array]
    attributes: Mapping[str, str]


def _described(standard_name: str, long_name: str, units: str) -> dict[str, str]:
    return {
        **({"standard_name": standard_name} if standard_name else {}),
        "long_name": long_name,
        "units": units,
    }


DIAGNOSTICS: Mapping[str, Diagnostic] = {
    "air_mass": Diagnostic(lambda state, now: state.air_mass, _described("", "dry air in the cell", "kg")),
    "height": Diagnostic(
        lambda state, now: now.weather.height,
        {**_described("height", "middle of the layer above the ground", "m"), "positive": "up"},
    ),
    "temperature": Diagnostic(
        lambda state, now: now.weather.temperature, _described("air_temperature", "air temperature", "K")
    ),
    "surface_pressure": Diagnostic(
        lambda state, now: now.weather.surface_pressure,
        _described("surface_air_pressure", "surface pressure", "Pa"),
    ),
    "precipitation": Diagnostic(
        lambda state, now: now.weather.rain * DAY,
        _described("lwe_precipitation_rate", "rain and snow", "mm day-1"),
    ),
    "boundary_layer_depth": Diagnostic(
        lambda state, now: now.boundary_layer.depth,
        _described("atmosphere_boundary_layer_thickness", "depth of the boundary layer", "m"),
    ),
}


@dataclass
class Period:
    start: datetime
    budget: Budget
    steps: int = 0
    sums: dict[str, Array] = field(default_factory=dict)
    at_stations: list[Array] = field(default_factory=list)  # one sample for each step

    def sample(self, state: State, now: Conditions) -> None:
        """Add the state at the end of a step."""
        samples = {name: each.sample(state, now) for name, each in DIAGNOSTICS.items()}
        held = {f"{name}_content": mass.sum(axis=(0, 1)) for name, mass in state.mass.items() if name != AIR}
        for name, values in {MIXING_RATIO: state.airborne / state.air_mass, **samples, **held}.items():
            if self.steps == 0:
                self.sums[name] = np.zeros(values.shape)
            self.sums[name] += values
        self.steps += 1

    def budget_rows(self, state: State) -> Iterator[tuple[str, str, str, float]]:
        """Compartment, reported species, term and kg. With several groups, a term that leaves a species alone goes."""
        members, whole = lumps(state.species), not any(each.group for each in state.species)
        for compartment, final in state.totals().items():
            terms: dict[str, Any] = {"initial": self.budget.initial[compartment]}
            terms |= {
                term: kg.sum(axis=(1, 2)) for (where, term), kg in self.budget.terms.items() if where == compartment
            }
            by_tracer = {term: kg.tolist() for term, kg in {**terms, "final": final}.items()}
            for name, tracers in members.items():
                rows = {term: [kg[each] for each in tracers] for term, kg in by_tracer.items()}
                if compartment == AIR or not state.species[tracers[0]].group or any(map(any, rows.values())):
                    for term, kg in rows.items():
                        if whole or any(kg) or term in _ALWAYS:
                            yield compartment, name, term, sum(kg) + 0.0

    def refuse_open_budget(self, state: State) -> None:
        """A process that moves mass without booking it must not pass unseen, even beside far more of another kind."""
        gaps: dict[tuple[str, str], list[float]] = {}
        substance = {each.lump: each.substance for each in state.species}
        throughput = dict.fromkeys(substance.values(), 0.0)
        for compartment, name, term, kg in self.budget_rows(state):
            gaps.setdefault((compartment, name), []).append(-kg if term == "final" else kg)
            throughput[substance[name]] += abs(kg)
        for (compartment, name), terms in gaps.items():
            if not abs(sum(terms)) <= 1e-10 * throughput[substance[name]]:
                raise FarfieldError(
                    f"The budget of {name} in {compartment} is out by {-sum(terms):g} kg in the period from "
                    f"{self.start}. A process changed its mass without booking the change."
                )
