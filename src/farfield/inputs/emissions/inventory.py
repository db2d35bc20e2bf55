"""Gridded inventories in netCDF files, regridded so that no mass is gained or lost."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from farfield.core.arrays import Array
from farfield.core.errors import Faults, InputError
from farfield.core.grid import Grid
from farfield.core.provenance import Provenance
from farfield.core.source import ScaledSourceSettings
from farfield.core.species import Species, index_of
from farfield.core.weather import Conditions
from farfield.inputs.gridded import GriddedVariable, matching_files
from farfield.inputs.regrid import regridder
from farfield.inputs.series import Series
from farfield.inputs.units import FluxUnit, flux_unit


class InventorySettings(ScaledSourceSettings):
    file: str
    """A netCDF file, or a pattern with * for files that follow each other in time."""
    variables: dict[str, str | dict[str, Annotated[float, Field(ge=0)]]] = Field(min_length=1)
    """For each species a variable, or a table of variables with the factor for each."""
    units: str | None = None
    """Needed only where the file does not say."""
    year: int | None = Field(None, ge=1)
    """Use this year's records for every year of the run."""


class Inventory:
    def __init__(
        self, role: str, settings: InventorySettings, grid: Grid, species: Sequence[Species],
        days: Sequence[date], provenance: Provenance,
    ) -> None:  # fmt: skip
        self._role, self._grid, self._provenance, self._units = role, grid, provenance, settings.units
        self._parts: list[tuple[int, float, FluxUnit, Series]] = []
        files, faults = matching_files(settings.file), Faults()
        for name, variables in settings.variables.items():
            for variable, factor in ({variables: 1.0} if isinstance(variables, str) else variables).items():
                with faults.collecting():
                    tracer = index_of(name, species)
                    molar_mass = species[tracer].molar_mass
                    series = Series(files, variable, settings.units, settings.year, partial(self._prepare, molar_mass))
                    series.check(days, role, provenance)
                    self._parts.append((tracer, factor, self._unit(series.first, molar_mass), series))
        faults.raise_any()
        for path in files:
            provenance.file(role, path)
        self._latest: tuple[date, dict[int, Array]] | None = None

    def __call__(self, now: Conditions) -> dict[int, Array]:
        day = now.time.date()
        if self._latest is None or self._latest[0] != day:
            self._latest = day, self.on(day)
        return self._latest[1]

    def on(self, day: date) -> dict[int, Array]:
        """kg s-1 into each cell, by tracer."""
        rates: dict[int, Array] = {}
        for tracer, factor, unit, series in self._parts:
            rates[tracer] = rates.get(tracer, 0.0) + series.on(day) * (factor * unit.to_kg_per_second(day))
        return rates

    def _unit(self, variable: GriddedVariable, molar_mass: float) -> FluxUnit:
        try:
            return flux_unit(self._units or variable.units, molar_mass)
        except InputError as error:
            raise InputError(f"{variable.place}: {error}") from None

    def _prepare(self, molar_mass: float, variable: GriddedVariable, record: int) -> Array:
        values = variable.read_map(record)
        missing = np.isnan(values)
        variable.refuse(values, (values < 0) | np.isinf(values), record, "Emissions must be zero or more.")
        variable.refuse(values, missing & missing.all(), record, "The whole record is missing: mend the file.")
        if missing.any():
            self._provenance.note(f"{self._role}: missing values of '{variable.name}' count as no emission.")
        per_area = np.where(missing, 0.0, values)[0]
        if not self._unit(variable, molar_mass).per_area:
            self._provenance.note(f"{self._role}: '{self._units or variable.units}' is read as an amount per cell.")
            per_area /= variable.areas()
        return regridder(variable.edges("latitude"), variable.edges("longitude"), self._grid).total(per_area)
