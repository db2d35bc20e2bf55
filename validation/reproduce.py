"""Runs the validation cases and prints the tables of docs/validation.md.

    FARFIELD_DATA=... python validation/reproduce.py [SECTION]...

Runs go to runs/validation, and a second call reuses them: delete that folder after changing the model.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import farfield
from farfield.analysis.summary import closure, time_mean, whole_budget
from farfield.core.constants import NANOGRAM, STANDARD_AIR_DENSITY
from farfield.core.grid import tropopause_pressure

HERE = Path(__file__).parent


def run(case: str, name: str, **changes: object) -> farfield.Run:
    return farfield.run(farfield.load_case(case, **changes), Path("runs/validation", name), resume=True)


def show(columns: dict[str, dict[str, str]]) -> None:
    table = pd.DataFrame(columns).fillna("")
    print("", f"| | {' | '.join(table.columns)} |", "|---" + "|--:" * len(table.columns) + "|", sep="\n")
    for label, row in table.iterrows():
        print(f"| {label} | {' | '.join(row)} |")


def hemispheres(run: farfield.Run, field: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    north = np.broadcast_to(run.output["lat"].to_numpy()[:, None] > 0, field.shape)
    return tuple(float(np.average(field[side], weights=weights[side])) for side in (north, ~north))


def budget_figures(run: farfield.Run) -> dict[str, str]:
    output, budget = run.output, whole_budget(run.budget, "air") / 1e3
    terms = budget["total"].drop(["initial", "final", "chemistry"])
    edges = output["level_edge"].to_numpy()[:, None, None]
    tropopause = tropopause_pressure(output["lat"].to_numpy())[:, None] / time_mean(output, "surface_pressure")
    below = np.clip((edges[:-1] - tropopause) / -np.diff(edges, axis=0), 0, 1)
    per_concentration = time_mean(output, "air_mass") * NANOGRAM / STANDARD_AIR_DENSITY / 1e3
    mass = sum(time_mean(output, name) for name in budget.columns[:-1]) * per_concentration
    north, south = hemispheres(run, time_mean(output, "hg0")[0], output["cell_area"].to_numpy())
    return {
        **{f"`{term}`": f"{value:.0f}" for term, value in terms.items()},
        "Net oxidation": f"{-budget.loc['chemistry', 'hg0']:.0f}",
        "Burden, Mg": f"{mass.sum():.0f}",
        "In the troposphere, Mg": f"{(mass * below).sum():.0f}",
        "Its lifetime against deposition, months": f"{12 * (mass * below).sum() / -terms[terms < 0].sum():.1f}",
        "Change of burden in the year": f"{budget.loc['final', 'total'] / budget.loc['initial', 'total'] - 1:+.1%}",
        "Surface Hg0 north, south, ng/m3": f"{north:.2f}, {south:.2f}",
        "North over south": f"{north / south - 1:+.0%}",
        "Gap in the budget over throughput": f"{closure(budget):.0e}",
    }


def mechanisms() -> None:
    names = ("fixed-lifetime", "bromine", "o3-oh")
    runs = {name: run(str(HERE / "mechanisms.toml"), name, chemistry={"mechanism": name}) for name in names}
    show({f"`{name}`": budget_figures(each) for name, each in runs.items()})


def exchange() -> None:
    """With sources in the north alone, the exchange time is the north's excess over the rate of growth."""
    tracer = run(str(HERE / "exchange.toml"), "exchange")
    concentration, air = time_mean(tracer.output, "inert"), time_mean(tracer.output, "air_mass")
    emitted = whole_budget(tracer.budget, "air")["total"].filter(like="emission").sum()
    growth = emitted / air.sum() * STANDARD_AIR_DENSITY / NANOGRAM
    parts = {"Whole hemispheres": slice(None), "Lowest layer": slice(1)}
    excess = {name: np.subtract(*hemispheres(tracer, concentration[part], air[part])) for name, part in parts.items()}
    show({"Exchange time, years": {name: f"{each / growth:.2f}" for name, each in excess.items()}})


SECTIONS = {each.__name__: each for each in (mechanisms, exchange)}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
