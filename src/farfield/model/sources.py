"""Builds the process of each table under [emissions]."""

from datetime import date

from farfield.core.files import matching_files
from farfield.core.process import PerWeather, Process
from farfield.core.provenance import Provenance
from farfield.core.source import ScaledSourceSettings, SourceSettings
from farfield.core.species import Species
from farfield.inputs.cmaq.emissions import HourlyEmissions
from farfield.inputs.cmaq.ioapi import is_ioapi
from farfield.inputs.emissions import built_in, usage
from farfield.inputs.emissions.inventory import Inventory, InventorySettings
from farfield.inputs.emissions.regions import Regions
from farfield.inputs.geography import Geography
from farfield.inputs.records import Span
from farfield.processes.aerosol.sea_salt import SeaSalt, SeaSaltSettings
from farfield.processes.emission import Emission, Rates
from farfield.processes.surface.bromine import BromineSettings, SnowBromine
from farfield.processes.surface.land import Soil, SoilSettings, Vegetation, VegetationSettings
from farfield.processes.surface.ocean import Ocean, OceanSettings
from farfield.processes.surface.recycling import Recycling, RecyclingSettings
from farfield.processes.surface.snow import Snow, SnowSettings
from farfield.processes.surface.timed_recycling import TimedRecycling, TimedRecyclingSettings
from farfield.processes.surface.two_way import TwoWay, TwoWaySettings
from farfield.processes.transport.mixing import SurfaceSink


def source_process(
    name: str, settings: SourceSettings, species: tuple[Species, ...], geography: Geography,
    days: list[date], spans: list[Span], provenance: Provenance, sinks: list[SurfaceSink],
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
        case BromineSettings():
            return SnowBromine(name, settings, species)
        case SeaSaltSettings():
            rates = SeaSalt(grid, species)
        case OceanSettings():
            sinks.append(ocean := Ocean(settings, grid, species))
            return Emission(name, {"surface": ocean.evasion}, ScaledSourceSettings(), grid, species)
        case TimedRecyclingSettings():
            return TimedRecycling(name, settings, grid, species)
        case TwoWaySettings():
            sinks.append((both := TwoWay(name, settings, grid, species)).exchange)
            return both
        case InventorySettings() if is_ioapi(matching_files(settings.file)[0]):
            rates = HourlyEmissions(role, settings, matching_files(settings.file), grid, species, spans, provenance)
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
        case usage.HchUsageSettings():
            rates = usage.hch_usage(settings, geography, species, days, lambda text: provenance.note(f"{role}: {text}"))
        case usage.EuropeanPcbSettings():
            rates = usage.european_pcb(settings, geography, species)
            if {day.year for day in days} != {1990}:
                provenance.note(f"{role}: the total of 1990 is used for every year of the run.")
        case built_in.GeogenicSettings():
            rates = built_in.geogenic(settings, geography, species)
        case built_in.FireSettings():
            rates = PerWeather(built_in.Fire(settings, geography, species))
        case built_in.PointSettings():
            rates = built_in.point(settings, grid, species)
    assert isinstance(settings, ScaledSourceSettings)
    factor = Regions(settings.regions, role, provenance).on_grid(grid)
    scaled = (lambda now: {tracer: rate * factor for tracer, rate in rates(now).items()}) if settings.regions else rates
    return Emission(name, {settings.height: scaled}, settings, grid, species)
