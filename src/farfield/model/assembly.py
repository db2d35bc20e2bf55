"""Builds the model that a case describes, checking every input on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from farfield.core.arrays import by_level
from farfield.core.errors import Faults, InputError
from farfield.core.grid import Grid
from farfield.core.process import PerWeather, Process
from farfield.core.provenance import Provenance
from farfield.core.species import Species, index_of, lumps
from farfield.core.state import State
from farfield.core.sun import sun_during
from farfield.core.surface import Surface
from farfield.core.weather import Conditions
from farfield.inputs.fields import LEAF_AREA
from farfield.inputs.geography import Geography
from farfield.inputs.held_series import held_mixing_ratio
from farfield.inputs.weather.boundary_layer import boundary_layer
from farfield.inputs.weather.derived import WeatherSource
from farfield.model.background import background_mixing_ratios
from farfield.model.case import Case
from farfield.model.case_file import INITIAL_WORDS
from farfield.model.clock import Clock
from farfield.model.composition import Composition
from farfield.model.diagnostics import Diagnostic, diagnostics_of
from farfield.model.restart import Restart, read_restart
from farfield.model.sources import source_process
from farfield.model.substances import fate_processes
from farfield.model.weather_choice import spans_of, weather_source
from farfield.processes.deposition.dry import DryDeposition
from farfield.processes.deposition.wet import WetDeposition
from farfield.processes.fate.ground import LEVELS
from farfield.processes.held import Held
from farfield.processes.surface.snow import POOLS, SNOW, Snow
from farfield.processes.transport.advection import Advection, along_the_edges
from farfield.processes.transport.convection import Convection
from farfield.processes.transport.mixing import Mixing, SurfaceSink
from farfield.processes.transport.upstream import Upstream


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
    diagnostics: dict[str, Diagnostic]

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
            state.airborne[...] = background_mixing_ratios(self.species, self.geography) * state.air_mass
        return state


def assemble(case: Case, provenance: Provenance, status: Callable[[str], None] = lambda text: None) -> Model:
    """Raises one InputError with every fault found. No weather is generated yet."""
    grid = case.grid.build()
    geography, days, faults = Geography(grid), Clock(case).days(), Faults()
    provenance.built_in("land", "the land classes and terrain in jcm")
    with faults.collecting("weather"):
        weather = weather_source(case, geography, days, provenance, status)

    composition = None
    with faults.collecting("chemistry"):
        composition = Composition(case, geography, provenance)
    if composition is None:  # without the species, nothing else can be judged
        raise InputError(*faults.found)
    species, sections, fields = composition.species, composition.sections, composition.fields
    conversions = composition.processes(days, faults)
    sources: list[Process] = []
    on, by_resistances = case.processes, any(each.fate is None for each in species)
    sinks: list[SurfaceSink] = [DryDeposition(species, sections)] if on.dry_deposition and by_resistances else []
    for name, settings in case.emissions.items():
        if settings.enabled:
            with faults.collecting(f"emissions.{name}"):
                sources.append(source_process(name, settings, species, geography, days, provenance, sinks))
    compartments = {SNOW: POOLS} if any(isinstance(each, Snow) for each in sources) else {}
    if composition.partitioning is not None:
        with faults.collecting("fate"):
            fate = fate_processes(case, species, composition.partitioning, geography, days, provenance)
            sources, sinks, compartments = sources + fate.steps, sinks + fate.sinks, compartments | LEVELS
    held: list[Process] = []
    for name in (name for name, each in case.held.items() if each.enabled):
        with faults.collecting(f"held.{name}"):
            held.append(_held(name, case, grid, species, provenance))
    for name, station in case.output.stations.items():
        if not grid.stands_for(station.latitude, station.longitude):
            faults.add(f"output.stations.{name}: lies outside the grid. Move or remove it.")
    restart = None
    if case.initial not in INITIAL_WORDS:
        with faults.collecting("initial"):
            restart = _initial_restart(case, grid, species, provenance)
    faults.raise_any()

    # Mixing comes last, so that the air at the ground is sampled after sources and sinks have been mixed.
    processes: list[Process] = [
        *(_flow(case, geography, species, provenance) if on.advection else []),
        *([Convection(grid, species, scavenges=on.wet_deposition)] if on.convection else []),
        *conversions,
        *([WetDeposition(grid, species, sections)] if on.wet_deposition and by_resistances else []),
        *sources,
        *([Mixing(grid, sinks, turbulent=on.mixing)] if on.mixing or sinks else []),
        *held,
    ]
    leaves = (
        PerWeather(lambda now: now.surface.with_leaf_area(fields[LEAF_AREA](now))) if LEAF_AREA in case.fields else None
    )
    diagnostics = diagnostics_of(species, compartments, composition.partitioning, grid)
    return Model(
        case, grid, species, geography, weather, processes, provenance, restart, compartments, leaves, diagnostics
    )


def _flow(case: Case, geography: Geography, species: tuple[Species, ...], provenance: Provenance) -> list[Process]:
    """Advection, or a column's exchange with the air upstream."""
    grid, smolarkiewicz = geography.grid, case.processes.vertical_advection == "smolarkiewicz"
    if not grid.is_open:
        return [Advection(grid, smolarkiewicz=smolarkiewicz)]
    beyond = background_mixing_ratios(species, geography) * (case.boundary != "zero")
    if not grid.is_column:
        if case.boundary is None:
            provenance.note("boundary: background air is taken to lie beyond the grid.")
        outside = along_the_edges(beyond)
        return [Advection(grid, len(species), lambda now: outside, smolarkiewicz)]
    if case.upstream.exchange_hours is None:
        provenance.note("upstream: without exchange_hours, the column keeps all that is put into it.")
        return []
    return [Upstream(case.upstream.exchange_hours, beyond)]


def _held(name: str, case: Case, grid: Grid, species: tuple[Species, ...], provenance: Provenance) -> Held:
    settings, tracer = case.held[name], index_of(name, species)
    if settings.layers != "all" and settings.layers > grid.shape[0]:
        raise InputError(f'layers: the grid has only {grid.shape[0]}. Give fewer, or "all".')
    value = held_mixing_ratio(settings, species[tracer], grid, spans_of(case, Clock(case).days()), provenance)
    return Held(lumps(species).get(name, [tracer]), None if settings.layers == "all" else settings.layers, value)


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
