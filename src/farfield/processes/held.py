"""Holds a species to a given value, and books the mass that this takes."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import numpy as np

from farfield.core.arrays import ratio
from farfield.core.budget import Budget
from farfield.core.state import State
from farfield.core.weather import Conditions


class Held:
    def __init__(self, tracers: Sequence[int], layers: int | None, mixing_ratio: Callable[[datetime], float]) -> None:
        """The sum of the `tracers` is held in the lowest `layers`. They keep their shares, or the first gets all."""
        self._tracers, self._layers, self._mixing_ratio = list(tracers), slice(layers), mixing_ratio

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        before = state.airborne[self._tracers, self._layers]
        shares = ratio(before, before.sum(axis=0))
        shares[0] += before.sum(axis=0) == 0
        after = (
            shares * state.air_mass[self._layers] * self._mixing_ratio(now.time + timedelta(seconds=now.seconds / 2))
        )
        state.airborne[self._tracers, self._layers] = after
        gain = np.zeros_like(state.deposition)
        gain[self._tracers] = (after - before).sum(axis=1)
        budget.book("held", gain)
