"""Everything that a run carries from one step to the next."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from farfield.core.arrays import Array
from farfield.core.species import Species

AIR, SOIL, SEA, VEGETATION = "air", "soil", "sea", "vegetation"
INITIAL_TAG, BOUNDARY_TAG, HELD_TAG = "initial", "boundary", "held"


@dataclass
class State:
    species: tuple[Species, ...]
    air_mass: Array  # [level, y, x] kg of dry air
    mass: dict[str, Array]  # compartment -> [tracer, level, y, x] kg
    deposition: Array  # [tracer, y, x] kg that reached the ground so far in this step
    previous_deposition: Array  # the same for the whole of the step before
    tags: dict[str, "State"] = field(default_factory=dict)  # parts of it by origin, which share its air

    @classmethod
    def empty(cls, species: tuple[Species, ...], air_mass: Array) -> Self:
        ground = (len(species), *air_mass.shape[1:])
        mass = {AIR: np.zeros((len(species), *air_mass.shape))}
        return cls(species, air_mass, mass, np.zeros(ground), np.zeros(ground))

    @property
    def airborne(self) -> Array:
        return self.mass[AIR]

    def totals(self) -> dict[str, Array]:
        """kg of each tracer in each compartment."""
        return {name: mass.sum(axis=(1, 2, 3)) for name, mass in self.mass.items()}

    def end_step(self) -> None:
        self.previous_deposition, self.deposition = self.deposition, np.zeros_like(self.deposition)
        for each in self.tags.values():
            each.end_step()

    def emptied(self) -> "State":
        mass = {name: np.zeros_like(each) for name, each in self.mass.items()}
        return State(self.species, self.air_mass, mass, np.zeros_like(self.deposition), np.zeros_like(self.deposition))
