"""Inventories in files, put on the model's grid so that no mass is gained or lost."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import pairwise
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from farfield.core.arrays import Array, ratio
from farfield.core.errors import Faults, InputError
from farfield.core.files import matching_files
from farfield.core.provenance import Provenance
from farfield.core.source import Height, ScaledSourceSettings, Share
from farfield.core.species import Species, index_of
from farfield.core.surface import LAND_CLASSES
from farfield.core.weather import Conditions
from farfield.inputs.cells import Cells
from farfield.inputs.emissions import fires
from farfield.inputs.emissions.gfed import map_names, map_variable
from farfield.inputs.emissions.regions import Claim, Weights
from farfield.inputs.emissions.tables import Points, read_points
from farfield.inputs.geography import Geography
from farfield.inputs.netcdf import is_netcdf
from farfield.inputs.regrid import regridder
from farfield.inputs.series import Series
from farfield.inputs.timeline import Stamp, Timeline
from farfield.inputs.units import FluxUnit, flux_unit

_STACK_CLASSES = (0, 25, 50, 100, 150, 200, 300, 500, 1000, 2000, 4000, 8000, 20000)  # m


class InventorySettings(ScaledSourceSettings):
    file: str
    """netCDF, or a table of points; or a pattern with * for files that follow each other in time."""
    variables: dict[str, str | dict[str, Share]] = Field(default_factory=dict)
    """For each species a variable or column, or a table of them with the factor for each."""
    heights: dict[str, Height] = Field(default_factory=dict)
    """For variables that are released at another height than the rest."""
    fire: fires.Method | None = None
    """In place of variables, for GFED, GFAS and FINN."""
    enhancement_ratio: float = Field(1.54e-7, ge=0)
    """Moles of Hg for each mole of CO (Friedli et al. 2009)."""
    units: str | None = None
    """Needed only where the file does not say."""
    year: int | None = Field(None, ge=1)
    """Use this year's records for every year of the run."""
    decimal: Literal[".", ","] | None = None
    """Of a table whose numbers leave it unclear."""

    @model_validator(mode="after")
    def _says_what_to_read(self) -> Self:
        if self.variables and self.fire is not None:
            raise ValueError("variables: is given beside fire. Keep one.")
        named = {name for each in self.variables.values() for name in ([each] if isinstance(each, str) else each)}
        for name in self.heights.keys() - named:
            raise ValueError(f"heights.{name}: is not one of the variables. Name one of them.")
        return self

    def wanted(self) -> list[tuple[str, str, float]]:
        """Species, variable and factor."""
        listed = {name: {each: 1.0} if isinstance(each, str) else each for name, each in self.variables.items()}
        return [(name, variable, factor) for name, each in listed.items() for variable, factor in each.items()]


class _Part(NamedTuple):
    height: str
    tracer: int
    on: Callable[[date], Array]  # kg s-1 into each cell


class Inventory:
    def __init__(
        self, role: str, settings: InventorySettings, geography: Geography, species: Sequence[Species],
        days: Sequence[date], provenance: Provenance, claims: Sequence[Claim] = (),
    ) -> None:  # fmt: skip
        if not settings.variables and settings.fire is None:
            raise InputError('variables: is missing. Give it, as in variables = { hg0 = "Hg0" }.')
        self._role, self._settings, self._species, self._days = role, settings, species, days
        self._geography, self._grid, self._provenance = geography, geography.grid, provenance
        self._weights, self._files = Weights(settings.regions, role, provenance, claims), matching_files(settings.file)
        self._parts = list(self._gridded() if is_netcdf(self._files[0]) else self._tabled())
        for path in self._files:
            provenance.file(role, path)
        self._daily = lru_cache(maxsize=len(self._parts))(self.on)

    def by_height(self) -> dict[str, Callable[[Conditions], dict[int, Array]]]:
        return {each.height: partial(self._now, each.height) for each in self._parts}

    def _now(self, height: str, now: Conditions) -> dict[int, Array]:
        return self._daily(now.time.date(), height)

    def on(self, day: date, height: str | None = None) -> dict[int, Array]:
        """kg s-1 into each cell, by tracer."""
        rates: dict[int, Array] = {}
        for part in (each for each in self._parts if height in (None, each.height)):
            rates[part.tracer] = rates.get(part.tracer, 0.0) + part.on(day)
        return rates

    def _burnt(self) -> str:
        """The species that a fire gives, before any speciation."""
        return next(iter(self._settings.speciation or ["hg0"]))

    def _molar_mass(self, name: str) -> float:
        return self._species[index_of(name, self._species)].molar_mass

    def _unit(self, place: object, own: str, name: str) -> FluxUnit:
        if not (text := self._settings.units or own):
            raise InputError(f'{place} has no units. Say what they are with units = "...".')
        try:
            return flux_unit(text, self._molar_mass(name))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def _gridded(self) -> Iterator[_Part]:
        settings, wanted, faults = self._settings, self._settings.wanted(), Faults()
        if settings.fire is not None:
            by_mass = settings.enhancement_ratio * self._molar_mass(self._burnt()) / fires.CO_MOLAR_MASS
            names = map_names(self._files[0])
            with faults.collecting(str(self._files[0])):
                wanted = [
                    (self._burnt(), *each) for each in fires.gridded_factors(names, settings.fire, by_mass).items()
                ]
        for name, variable, factor in wanted:
            with faults.collecting():
                tracer = index_of(name, self._species)
                series = Series(
                    self._files, variable, settings.units, settings.year, partial(self._prepare, name), map_variable
                )
                series.check(self._days, self._role, self._provenance)
                unit = self._unit(series.first.place, series.first.units, name)
                scale = self._factors_of_the_land() if settings.fire and variable == fires.GFAS_BURNT else factor
                yield _Part(
                    settings.heights.get(variable, settings.height), tracer, partial(_from_series, series, unit, scale)
                )
        faults.raise_any()

    def _factors_of_the_land(self) -> Array:
        self._provenance.note(f"{self._role}: GFAS names no biomes, so the factors follow the model's land classes.")
        cover = dict(zip(LAND_CLASSES, self._geography.cover, strict=True))
        weights = np.array([cover[name] + 1e-9 * (name == "grass") for name in fires.LAND_BIOMES])
        factors = [fires.mercury_per_dry_matter(each) for each in fires.LAND_BIOMES.values()]
        return ratio(np.tensordot(factors, weights, 1), weights.sum(axis=0))

    def _prepare(self, name: str, variable: Cells, record: int) -> Array:
        values = variable.read_map(record)
        missing = np.isnan(values)
        variable.refuse(values, (values < 0) | np.isinf(values), record, "Emissions must be zero or more.")
        variable.refuse(values, missing & missing.all(), record, "The whole record is missing: mend the file.")
        if missing.any():
            self._provenance.note(f"{self._role}: missing values of '{variable.name}' count as no emission.")
        edges = variable.edges("latitude"), variable.edges("longitude")
        per_area = np.where(missing, 0.0, values)[0] * self._weights(
            lambda extent: extent.on_cells(*edges), variable.name
        )
        if not self._unit(variable.place, variable.units, name).per_area:
            self._provenance.note(
                f"{self._role}: '{self._settings.units or variable.units}' is read as an amount per cell."
            )
            per_area /= variable.areas()
        return regridder(*edges, self._grid).total(per_area)

    def _tabled(self) -> Iterator[_Part]:
        """Each file is put on the grid as it is read, and kept as its cells that emit."""
        settings, stamps = self._settings, []
        records: list[dict[tuple[str, int], tuple[Array, Array, FluxUnit]]] = []
        for path in self._files:
            points = read_points(path, [variable for _, variable, _ in self._settings.wanted()], settings.decimal)
            for note in points.notes:
                self._provenance.note(f"{self._role}: {note}")
            if not (inside := self._grid.contains(points.latitude, points.longitude)).all():
                self._provenance.note(f"{self._role}: {(~inside).sum()} points of {path.name} lie outside the grid.")
            amounts = list(self._amounts(points))
            for stamp, chosen in self._times(points):
                stamps.append(stamp)
                records.append({})
                for number, (heights, _, amount, unit) in enumerate(amounts):
                    for height in np.unique(heights[chosen]):
                        rows = chosen & (heights == height)
                        total = self._grid.summed_in_cells(points.latitude[rows], points.longitude[rows], amount[rows])
                        records[-1][str(height), number] = np.flatnonzero(total), total[total != 0], unit
            tracers = [index_of(name, self._species) for _, name, _, _ in amounts]
        timeline = Timeline(stamps, settings.year, str(self._files[0]))
        timeline.check(self._days, self._role, self._provenance)

        def on(key: tuple[str, int], day: date) -> Array:
            rate = np.zeros(self._grid.area.shape)
            if (found := records[timeline.record(day)].get(key)) is not None:
                rate.flat[found[0]] = found[1] * found[2].to_kg_per_second(day)
            return rate

        for key in sorted({key for each in records for key in each} or {(settings.height, 0)}):
            yield _Part(key[0], tracers[key[1]], partial(on, key))

    def _times(self, points: Points) -> Iterator[tuple[Stamp, Array]]:
        """Each record of a table, and the points that belong to it."""
        if points.day_of_year is None:
            yield (
                Stamp(points.year or 0, 7 * bool(points.year), 0, 365 * bool(points.year)),
                np.ones(len(points.latitude), bool),
            )
            return
        if (year := points.year or self._settings.year) is None:
            raise InputError(f"{points.path}: its name has no year, nor has the file. Set year.")
        for number in range(int(points.day_of_year.min()), int(points.day_of_year.max()) + 1):
            day = date(year, 1, 1) + timedelta(days=number - 1)
            yield Stamp(day.year, day.month, day.day, 1), points.day_of_year == number

    def _amounts(self, points: Points) -> Iterator[tuple[Array, str, Array, FluxUnit]]:
        """For each column that is wanted: the points' heights, the species, the amounts and their unit."""
        settings, wanted = self._settings, self._settings.wanted()
        weight = np.ones(len(points.latitude))
        if settings.fire is not None:
            if points.biome is None:
                raise InputError(f"{points.path}: is no FINN file, so fire does not apply. Give variables.")
            # FINN's CO is in moles, which the molar ratio turns into moles of mercury.
            wanted = [(self._burnt(), "CO", settings.enhancement_ratio)]
            if settings.fire == "emission_factors":
                wanted = [(self._burnt(), "dry_matter", 1.0)]
                factors = {code: fires.mercury_per_dry_matter(biome) for code, biome in fires.FINN_BIOMES.items()}
                if unknown := set(np.unique(points.biome)) - factors.keys():
                    raise InputError(
                        f'{points.path}: GENVEG {min(unknown):g} is not known. Use fire = "enhancement_ratio".'
                    )
                weight *= np.vectorize(factors.get)(points.biome)
        for name, variable, factor in wanted:
            values, units = points.column(variable)
            unit = self._unit(f"{points.path}: column '{variable}'", units, name)
            if unit.per_area or (values < 0).any():
                raise InputError(
                    f"{points.path}: column '{variable}' must be each point's own rate, zero or more, such as kg/yr."
                )
            labels = [f"{low}-{high} m" for low, high in pairwise(_STACK_CLASSES)] + [
                settings.heights.get(variable, settings.height)
            ]
            stack = (
                np.full(len(values), np.nan)
                if points.stack is None
                else np.minimum(points.stack, _STACK_CLASSES[-1] - 1)
            )
            yield (
                np.array(labels, dtype=object)[np.digitize(stack, _STACK_CLASSES[1:])],
                name,
                values
                * weight
                * factor
                * self._weights(lambda each: each.at_points(points.latitude, points.longitude), variable),
                unit,
            )


def _from_series(series: Series, unit: FluxUnit, factor: Array | float, day: date) -> Array:
    return series.on(day) * (factor * unit.to_kg_per_second(day))
