"""Particles sink from layer to layer. Their fall from the lowest is part of dry deposition."""

import numpy as np

from farfield.core.budget import Budget
from farfield.core.particles import mobility, settling_velocity
from farfield.core.state import State
from farfield.core.weather import Conditions
from farfield.processes.aerosol.sections import Sections


class Settling:
    def __init__(self, sections: Sections) -> None:
        self._sections = sections

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        weather, particles, mass = now.weather, self._sections.particles, state.airborne
        moving = mobility(particles.diameter, weather.temperature, weather.pressure)
        layers_fallen = np.zeros_like(mass)
        speed = settling_velocity(particles.diameter, particles.density, moving)
        self._sections.fill(layers_fallen, speed * now.seconds / weather.thickness)
        leaving, before = layers_fallen / (1 + layers_fallen), mass.sum(axis=1)
        for level in range(mass.shape[1] - 1, 0, -1):  # implicit and upwind
            fallen = mass[:, level] * leaving[:, level]
            mass[:, level] -= fallen
            mass[:, level - 1] += fallen
        budget.book("settling", mass.sum(axis=1) - before)
