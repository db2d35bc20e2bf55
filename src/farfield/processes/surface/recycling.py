"""Prompt recycling: part of the oxidised mercury that lands returns as Hg0 (Selin et al. 2008)."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from farfield.core.budget import Budget, emission_term
from farfield.core.source import SourceSettings
from farfield.core.species import Species, index_of, other_forms
from farfield.core.state import State
from farfield.core.weather import Conditions


class RecyclingSettings(SourceSettings):
    origin = "fixed shares of the oxidised deposition on land and snow"
    scheme: Literal["recycling"]
    species: str = "hg0"
    """What is emitted. Its own deposition is not recycled."""
    land_share: float = Field(0.2, ge=0, le=1)
    """Of the oxidised deposition on land free of snow."""
    snow_share: float = Field(0.6, ge=0, le=1)
    """On snow, ice sheets and sea ice."""


class Recycling:
    """Acts on the step before, so that what returns is mixed upward like any other emission."""

    def __init__(self, name: str, settings: RecyclingSettings, species: Sequence[Species]) -> None:
        self._term, self._settings = emission_term(name), settings
        self._tracer = index_of(settings.species, species)
        self._recycled = other_forms(self._tracer, species)

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        share = self._settings.land_share * now.bare_land + self._settings.snow_share * now.snow_and_ice
        emitted = share * state.previous_deposition[self._recycled].sum(axis=0)
        state.airborne[self._tracer, 0] += emitted
        budget.book(self._term, emitted, tracer=self._tracer)
