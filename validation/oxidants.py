"""The computed oxidants against published ranges and the CAMS reanalysis."""

import numpy as np
import xarray as xr
from runs import DATA, run, show

import farfield
from farfield.analysis.comparison import pattern_correlation
from farfield.analysis.summary import period_days
from farfield.core.constants import AIR_MOLAR_MASS, BOLTZMANN, DAY, NANOGRAM, STANDARD_AIR_DENSITY
from farfield.core.grid import tropopause_pressure


def oxidant_figures(finished: farfield.Run) -> dict[str, str]:
    """The troposphere ends at the climatological tropopause for OH, and at 150 ppb for ozone."""
    output = finished.output
    days = xr.DataArray(period_days(output), dims="time")
    air, pressure = output["air_mass"] * days / days.sum(), output["level"] * output["surface_pressure"]
    by_mass = {name: output[name] * NANOGRAM / STANDARD_AIR_DENSITY for name in ("oh", "o3", "co")}
    moles = {name: each * AIR_MOLAR_MASS * 1e3 / output[name].molar_mass for name, each in by_mass.items()}
    hydroxyl = moles["oh"] * pressure / (1e6 * BOLTZMANN * output["temperature"])
    below = pressure > tropopause_pressure(output["lat"])
    loss = (air * below * hydroxyl * 2.45e-12 * np.exp(-1775 / output["temperature"])).sum() / air.sum()
    with xr.open_dataset(DATA / "oxidants/mptrac_cams_OH.nc", decode_times=False) as file:
        months = file["OH"].isel(time=output["time"].dt.month.to_numpy() - 1).mean("time")
        zonal = pressure.mean(["time", "lon"]) / 100
        reference = months.interp(lat=output["lat"]).interp(press=zonal.clip(max=1000)).transpose("level", "lat")
    ours, weight = (each.mean(["time", "lon"]).transpose("level", "lat") for each in (hydroxyl, air * below))
    ozone = finished.budget[finished.budget["species"] == "o3"].groupby("term")["mass_kg"].sum() / 1e9
    yearly = 365 / finished.case.days
    return {
        "Mean OH by mass, 1e6 per cm3": f"{float((hydroxyl * air * below).sum() / (air * below).sum()) / 1e6:.2f}",
        "Methane's lifetime against it, years": f"{1 / float(loss) / (365.25 * DAY):.1f}",
        "Ozone, Tg": f"{float((by_mass['o3'] * air).where(moles['o3'] < 150e-9).sum()) / 1e9:.0f}",
        "Zonal OH and CAMS": f"{pattern_correlation(*(each.to_numpy() for each in (ours, reference, weight))):.2f}",
        "Ozone's deposition, Tg a year": f"{-ozone['dry_deposition'] * yearly:.0f}",
        "Mean CO, ppb": f"{float((moles['co'] * air * below).sum() / (air * below).sum()) * 1e9:.0f}",
    }


def oxidants() -> None:
    coarse = {"grid": {"resolution": [7.5, 10]}, "step_minutes": 120}
    first = run(
        "global-hg-photochemistry",
        "oxidants-first",
        start="2014-10-01",
        days=92,
        weather={"repeat_year": 2015},
        **coarse,
    )
    show({"farfield": oxidant_figures(run("global-hg-photochemistry", "oxidants", initial=str(first.path), **coarse))})
