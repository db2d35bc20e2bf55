"""A column's exchange with the air around it, which the wind brings in at every height."""

import numpy as np
from pydantic import Field

from farfield.core.boundary import Boundary
from farfield.core.budget import INFLOW, OUTFLOW, Budget, parts_of
from farfield.core.constants import HOUR
from farfield.core.settings import Settings
from farfield.core.state import BOUNDARY_TAG, State
from farfield.core.weather import Conditions


class UpstreamSettings(Settings):
    exchange_hours: float | None = Field(None, gt=0)
    """Time in which the column's air is replaced by background air. Without it the column is closed."""


class Upstream:
    minds_tags = True

    def __init__(self, exchange_hours: float, boundary: Boundary) -> None:
        self._time, self._boundary = exchange_hours * HOUR, boundary

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        replaced = -np.expm1(-now.seconds / self._time)
        entering = self._boundary.inside(now) * (state.air_mass * replaced)
        for name, each, ledger in parts_of(state, budget):
            leaving, own = each.airborne * replaced, entering * (name in (None, BOUNDARY_TAG))
            each.airborne[...] = (each.airborne - leaving) + own
            ledger.book(INFLOW, own.sum(axis=1))
            ledger.book(OUTFLOW, -leaving.sum(axis=1))
