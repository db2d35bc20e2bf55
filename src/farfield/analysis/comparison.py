"""The deposition of several runs side by side (De Simone, sections 3.1.5 and 4.2)."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import ks_2samp

from farfield.analysis.attribution import deposited, to_receptors
from farfield.analysis.run import Run
from farfield.analysis.summary import groups_of
from farfield.core.arrays import Array
from farfield.core.errors import InputError
from farfield.inputs.receptors import BASINS
from farfield.inputs.regrid import regridder
from farfield.inputs.run_output import grid_of

ALIKE_CORRELATION, ALIKE_PROBABILITY = 0.98, 0.05


def pattern_correlation(first: Array, second: Array, area: Array) -> float:
    (variance, covariance), (_, other) = np.cov(first.ravel(), second.ravel(), aweights=area.ravel())
    return float(covariance / np.sqrt(variance * other)) if variance * other > 0 else np.nan


def above_usual(field: Array, area: Array) -> Array:
    """The cells above the mean plus one standard deviation, both weighted by area."""
    mean = np.average(field, weights=area)
    return field > mean + np.sqrt(np.average((field - mean) ** 2, weights=area))


def yearly_deposition(run: Run) -> Array:
    """kg a year in each cell: all of it, the part for the sea alone, and that for the land alone.

    A run whose sources stop is counted by the years in which they emit.
    """
    output = run.output
    total = deposited(output, "total_deposition")
    sea = sum((deposited(output, str(name)) for name in output if str(name).endswith("_uptake")), 0 * total)
    land = deposited(output, "dry_deposition_hg0") if "dry_deposition_hg0" in output else 0 * total
    return np.array([total, sea, land]) * 365 / min(run.case.days, run.case.emission_days or np.inf)


def _on_grid_of(target: xr.Dataset, name: str, run: Run, kg: Array) -> Array:
    own, grid = grid_of(run.output), grid_of(target)
    if own.has_cells_of(grid):
        return kg / own.area
    if not own.is_global:
        raise InputError(
            f"{name}: is on another grid, and is not global. Compare runs of one region, or with global ones."
        )
    change = regridder(own.y_edges, own.x_edges, grid)
    return change.mean(kg / own.area)


class Comparison:
    """On the smallest domain among the runs, and of those the coarsest grid."""

    def __init__(self, runs: Mapping[str, Run]) -> None:
        self.names, outputs = list(runs), [each.output for each in runs.values()]
        self.frame = min(
            outputs, key=lambda each: (float(f"{each['cell_area'].to_numpy().sum():.3g}"), each["cell_area"].size)
        )
        self.area = self.frame["cell_area"].to_numpy()
        self.fields: dict[str, Array] = {}  # micrograms per m2 and year
        parts, self.cautions = [], []
        for name, run in runs.items():
            per_area = np.array([_on_grid_of(self.frame, name, run, each) for each in yearly_deposition(run)])
            self.fields[name] = per_area[0] * 1e9
            parts.append(per_area * self.area)
        kg = to_receptors(self.frame, *np.swapaxes(parts, 0, 1)).set_axis(self.names, axis=1).T
        self.basins = kg[list(BASINS)].assign(**{"Land": kg.drop(columns=list(BASINS)).sum(axis=1)})  # kg a year
        self.pairs = pd.DataFrame(
            map(self._pair, combinations(self.names, 2)),
            columns=["first", "second", "correlation", "distance", "probability"],
        )
        if len({(each.case.start, each.case.emission_days or each.case.days) for each in runs.values()}) > 1:
            self.cautions.append("The runs cover different dates, so weather and season are part of their differences.")
        pollutants = [set(next(iter(groups_of(each.output, each.budget).values()))) for each in runs.values()]
        if not set.intersection(*pollutants):
            self.cautions.append("The runs follow different pollutants.")

    def _pair(self, names: tuple[str, str]) -> tuple[str, str, float, float, float]:
        first, second = (self.fields[name] for name in names)
        test = ks_2samp(first.ravel(), second.ravel(), method="asymp")
        return *names, pattern_correlation(first, second, self.area), float(test.statistic), float(test.pvalue)

    def redundant(self) -> dict[str, str]:
        """Each run that has both the pattern and the distribution of an earlier one that is kept, with that one."""
        alike = self.pairs[
            (self.pairs["correlation"] >= ALIKE_CORRELATION) & (self.pairs["probability"] >= ALIKE_PROBABILITY)
        ]
        dropped: dict[str, str] = {}
        for first, second in zip(alike["first"], alike["second"], strict=True):
            if first not in dropped:
                dropped.setdefault(second, first)
        return dropped

    def inspected(self) -> list[str]:
        dropped = self.redundant()
        return [name for name in self.names if name not in dropped]

    def agreement(self) -> Array:
        """The number of runs in which each cell stands out."""
        return np.sum([above_usual(each, self.area) for each in self.fields.values()], axis=0)
