"""Builds the model that a case describes, checking every input on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from farfield.core.arrays import Array, by_level, ramp
from farfield.core.constants import NANOGRAM, STANDARD_AIR_DENSITY
from farfield.core.errors import Faults, InputError, suggestion
from farfield.core.files import library_names
from farfield.core.grid import Grid, global_grid, sigma_edges, tropopause_pressure
from farfield.core.process import PerWeather, Process
from farfield.core.provenance import Provenance
from farfield.core.source import ScaledSourceSettings, SourceSettings
from farfield.core.species import Species
from farfield.core.state import State
from farfield.core.sun import sun_during
from farfield.core.surface import Surface
from farfield.core.weather import Conditions
from farfield.inputs.emissions import built_in
from farfield.inputs.emissions.inventory import Inventory, InventorySettings
from farfield.inputs.emissions.regions import Regions
from farfield.inputs.fields import LEAF_AREA, DailyMean, FieldSettings, built_in_fields, daily_cycles, prescribed_field
from farfield.inputs.geography import Geography
from farfield.inputs.weather.boundary_layer import boundary_layer
from farfield.inputs.weather.derived import WeatherSource
from farfield.model.case import Case
from farfield.model.case_file import INITIAL_WORDS
from farfield.model.clock import Clock
from farfield.model.output import refuse_taken_names
from farfield.model.restart import Restart, read_restart
from farfield.model.weather_choice import weather_source
from farfield.processes.chemistry.chemistry import Chemistry
from farfield.processes.chemistry.mechanism import Mechanism, load_mechanism
from farfield.processes.deposition.dry import DryDeposition
from farfield.processes.deposition.wet import WetDeposition
from farfield.processes.emission import Emission, Rates
from farfield.processes.surface.land import Soil, SoilSettings, Vegetation, VegetationSettings
from farfield.processes.surface.ocean import Ocean, OceanSettings
from farfield.processes.surface.recycling import Recycling, RecyclingSettings
from farfield.processes.surface.snow import POOLS, SNOW, Snow, SnowSettings
from farfield.processes.transport.advection import Advection
from farfield.processes.transport.convection import Convection
from farfield.processes.transport.mixing import Mixing, SurfaceSink


@dataclass
class Model:
    case: Case
    grid: Grid
    species: tuple[Species, ...]
    geography: Geography
    weather: WeatherSource
    processes: list[Process]
    provenance: Provenance
    restart: Restart | None
    compartments: dict[str, int]  # beside the air, with their levels
    leafy_surface: Callable[[Conditions], Surface] | None  # where the case has its own leaf area

    def conditions(self, time: datetime) -> Conditions:
        seconds = self.case.step.total_seconds()
        weather, surface = self.weather.at(time), self.geography.surface(time)
        sun = sun_during(time, seconds, self.grid.latitude, self.grid.longitude)
        layer = boundary_layer(weather, surface, sun, self.grid.latitude)
        now = Conditions(time, seconds, weather, surface, sun, layer)
        return now if self.leafy_surface is None else replace(now, surface=self.leafy_surface(now))

    def initial_state(self) -> State:
        state = self._guessed_state() if self.restart is None else self.restart.state_for(self.species)
        for name, levels in self.compartments.items():
            state.mass.setdefault(name, np.zeros((len(self.species), levels, *self.grid.area.shape)))
        return state

    def _guessed_state(self) -> State:
        start = self.case.start
        state = State.empty(self.species, by_level(self.grid.layer_share) * self.weather.at(start).column_air(start))
        if self.case.initial == "background":
            for mass, species in zip(state.airborne, self.species, strict=True):
                mass[...] = self._background(species) * (NANOGRAM / STANDARD_AIR_DENSITY) * state.air_mass
        return state

    def _background(self, species: Species) -> Array:
        levels, latitude = species.background, self.grid.latitude
        troposphere = levels.south + (levels.north - levels.south) * ramp(latitude, -20, 30)
        above = ramp(self.geography.usual_pressure / tropopause_pressure(latitude), 1.0, 0.2)
        return troposphere + (levels.stratosphere - troposphere) * above


def assemble(case: Case, provenance: Provenance, status: Callable[[str], None] = lambda text: None) -> Model:
    """Raises one InputError with every fault found. No weather is generated yet."""
    grid = global_grid(case.grid.resolution, sigma_edges(case.grid.layers))
    geography, days, faults = Geography(grid), Clock(case).days(), Faults()
    provenance.built_in("land", "the land classes and terrain in jcm")
    with faults.collecting("weather"):
        weather = weather_source(case, geography, days, provenance, status)

    mechanism = None
    with faults.collecting("chemistry"):
        mechanism = load_mechanism(
            case.chemistry.mechanism, daily_cycles(case.fields), case.chemistry.parameters, case.chemistry.species
        )
        refuse_taken_names(mechanism.species)
    if mechanism is None:  # without the species, nothing else can be judged
        raise InputError(*faults.found)
    species = mechanism.species
    if case.chemistry.mechanism in library_names("mechanisms"):
        provenance.built_in("mechanism", f"{case.chemistry.mechanism}: {mechanism.description}", approximate=False)
    for path in mechanism.own_files:
        provenance.file("mechanism", path)

    fields = _fields(case, mechanism, geography, days, provenance, faults)
    sources: list[Process] = []
    sinks: list[SurfaceSink] = [DryDeposition(species)] if case.processes.dry_deposition else []
    for name, settings in case.emissions.items():
        if settings.enabled:
            with faults.collecting(f"emissions.{name}"):
                sources.append(_source(name, settings, species, geography, days, provenance, sinks))
    restart = None
    if case.initial not in INITIAL_WORDS:
        with faults.collecting("initial"):
            restart = _initial_restart(case, grid, species, provenance)
    faults.raise_any()

    on = case.processes
    # Mixing comes last, so that the air at the ground is sampled after sources and sinks have been mixed.
    processes: list[Process] = [
        *([Advection(grid)] if on.advection else []),
        *([Convection(grid, species, scavenges=on.wet_deposition)] if on.convection else []),
        *([Chemistry(mechanism, fields)] if on.chemistry else []),
        *([WetDeposition(grid, species)] if on.wet_deposition else []),
        *sources,
        *([Mixing(grid, sinks, turbulent=on.mixing)] if on.mixing or sinks else []),
    ]
    compartments = {SNOW: POOLS} if any(isinstance(each, Snow) for each in sources) else {}
    leaves = (
        PerWeather(lambda now: now.surface.with_leaf_area(fields[LEAF_AREA](now))) if LEAF_AREA in case.fields else None
    )
    return Model(case, grid, species, geography, weather, processes, provenance, restart, compartments, leaves)


def _fields(
    case: Case,
    mechanism: Mechanism,
    geography: Geography,
    days: list[date],
    provenance: Provenance,
    faults: Faults,
) -> dict[str, DailyMean]:
    known, used, fields = daily_cycles(case.fields), mechanism.variables | {LEAF_AREA}, {}
    for name in sorted(case.fields.keys() - used):
        if name in built_in_fields():
            provenance.note(f"fields.{name}: this mechanism does not use it.")
        else:
            faults.add(f"fields.{name}: the mechanism has no such field. {suggestion(name, built_in_fields())}")
    for name in sorted(known.keys() & used):
        with faults.collecting(f"fields.{name}"):
            fields[name] = prescribed_field(name, case.fields.get(name, FieldSettings()), geography, days, provenance)
    return fields


def _source(
    name: str, settings: SourceSettings, species: tuple[Species, ...], geography: Geography,
    days: list[date], provenance: Provenance, sinks: list[SurfaceSink],
) -> Process:  # fmt: skip
    """The process of one table under [emissions]. One that also takes mass up joins the `sinks`."""
    grid, role = geography.grid, f"emissions.{name}"
    if settings.origin:
        provenance.built_in(role, settings.origin)
    rates: Rates
    match settings:
        case RecyclingSettings():
            return Recycling(name, settings, species)
        case SnowSettings():
            return Snow(name, settings, species)
        case OceanSettings():
            sinks.append(ocean := Ocean(settings, grid, species))
            return Emission(name, {"surface": ocean.evasion}, ScaledSourceSettings(), grid, species)
        case InventorySettings():
            inventory = Inventory(role, settings, geography, species, days, provenance)
            return Emission(name, inventory.by_height(), settings, grid, species)
        case SoilSettings():
            rates = Soil(settings, grid, species)
        case VegetationSettings():
            rates = Vegetation(settings, grid, species)
        case built_in.PopulationSettings():
            rates = built_in.population(grid, species)
            if {day.year for day in days} != {2015}:
                provenance.note(f"{role}: the built-in totals of 2015 are used for every year of the run.")
        case built_in.GeogenicSettings():
            rates = built_in.geogenic(settings, geography, species)
        case built_in.FireSettings():
            rates = PerWeather(built_in.Fire(settings, geography, species))
        case built_in.PointSettings():
            rates = built_in.point(settings, grid, species)
    assert isinstance(settings, ScaledSourceSettings)
    factor = Regions(settings.regions, role, provenance).on_cells(grid.y_edges, grid.x_edges)
    scaled = (lambda now: {tracer: rate * factor for tracer, rate in rates(now).items()}) if settings.regions else rates
    return Emission(name, {settings.height: scaled}, settings, grid, species)


def _initial_restart(case: Case, grid: Grid, species: tuple[Species, ...], provenance: Provenance) -> Restart:
    path = Path(case.initial)
    if not path.is_file():
        raise InputError(f'{path}: no such file. Give a restart.nc, "background" or "zero".')
    restart = read_restart(path, grid)
    names = [each.name for each in species]
    if lost := [name for name in restart.species if name not in names]:
        raise InputError(
            f"{path}: holds {', '.join(lost)}, which this mechanism lacks. Use the mechanism that made it."
        )
    if new := [name for name in names if name not in restart.species]:
        provenance.note(f"initial: the restart file has no {', '.join(new)}, which start from zero.")
    if restart.time != case.start:
        provenance.note(f"initial: the state of {restart.time} is used at {case.start}.")
    provenance.file("initial", path)
    return restart
