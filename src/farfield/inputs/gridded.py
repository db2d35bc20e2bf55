"""Reads a netCDF variable on a latitude-longitude grid, whatever its order and conventions."""

import gc
import glob
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from farfield.core.arrays import Array
from farfield.core.errors import InputError, suggestion
from farfield.core.grid import cell_areas
from farfield.inputs.regrid import latitude_edges_around, longitude_edges_around
from farfield.inputs.timeline import Stamp, stamps_of
from farfield.inputs.units import conversion

_NAMES = {
    "latitude": ("lat", "latitude", "lats"),
    "longitude": ("lon", "longitude", "long", "lons"),
    "time": ("time", "t", "month", "months", "year", "years", "date", "valid_time"),
}


def matching_files(pattern: str) -> list[Path]:
    names = [pattern] if Path(pattern).is_file() else sorted(glob.glob(pattern.replace("[", "[[]")))  # noqa: PTH207
    if not names:
        raise InputError(f"{pattern}: no such file. Paths are relative to the case file.")
    return [Path(name) for name in names]


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """A netCDF file, with any failure to read it turned into a message."""
    try:
        _refuse_cut_file(path)
        with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: is not a whole netCDF file ({reason}). Fetch or write it again.") from None


def _refuse_cut_file(path: Path) -> None:
    """The netCDF library reads zeros past the end of a classic file; SciPy's reader notices."""
    with path.open("rb") as file:
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's, as it lets go of a file that it failed to read
        try:
            netcdf_file(path, mmap=True).close()
            return
        except (ValueError, TypeError, IndexError):
            pass
        gc.collect()
    raise OSError("it is cut short")


def units_of(variable: Any) -> str:
    return next((str(value).strip() for key, value in variable.attrs.items() if key.lower() in ("units", "unit")), "")


def _role(dimension: str, coordinate: Any) -> str:
    units = "" if coordinate is None else units_of(coordinate)
    names = {dimension.lower()}
    if coordinate is not None:
        names |= {str(coordinate.name).lower(), str(coordinate.attrs.get("standard_name"))}
    for role, hint in (("latitude", "north"), ("longitude", "east"), ("time", " since ")):
        if names & set(_NAMES[role]) or hint in units.lower():
            return role
    return "pressure" if units and conversion(units, "Pa") else ""


def _bounds_of(dataset: xr.Dataset, coordinate: Any) -> Array | None:
    """[cell, 2], whether the file has pairs or one list of edges."""
    if (bounds := dataset.get(coordinate.attrs.get("bounds", ""))) is None:
        return None
    if bounds.ndim == 1 and bounds.size == coordinate.size + 1:
        return np.transpose([bounds[:-1], bounds[1:]]).astype(float)
    if bounds.size != 2 * coordinate.size or not set(coordinate.dims) <= set(bounds.dims):
        raise InputError(f"{dataset.encoding['source']}: '{bounds.name}' is not two bounds for each cell. Mend it.")
    return bounds.transpose(*coordinate.dims, ...).to_numpy().astype(float).reshape(-1, 2)


def _unmarked_gaps(field: xr.DataArray, values: Array) -> Array:
    """Missing values that xarray leaves in: netCDF's own fill, a marker of another precision, or one out of range."""
    gaps = np.abs(values) > 9e36
    for marker in np.ravel(field.encoding.get("missing_value", ())):
        gaps |= np.isclose(values, marker, rtol=1e-6, atol=0)
    if not {"scale_factor", "add_offset"} & field.encoding.keys():  # a packed variable's range is in packed numbers
        low, high = field.attrs.get("valid_range", (-np.inf, np.inf))
        gaps |= (values < field.attrs.get("valid_min", low)) | (values > field.attrs.get("valid_max", high))
    return gaps


class GriddedVariable:
    """One variable of one file. Its values are read one time at a time, with all axes rising."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        self.place = f"{path}: variable '{name}'"
        self._dimensions: dict[str, str] = {}
        self._order: dict[str, Any] = {}
        self._edges: dict[str, Array] = {}
        self.centres: dict[str, Array] = {}
        self.stamps = [Stamp()]
        with opened(path) as dataset:
            if name not in dataset.data_vars:
                raise InputError(f"{path}: has no variable '{name}'. {suggestion(name, map(str, dataset.data_vars))}")
            self.units = units_of(dataset[name])
            self.standard_name = str(dataset[name].attrs.get("standard_name", ""))
            for dimension, size in dataset[name].sizes.items():
                self._add_axis(dataset, str(dimension), size)
            # Cutting one time out of a series leaves its date as a scalar.
            for scalar in (each for each in dataset[name].coords.values() if each.ndim == 0):
                if "time" not in self._dimensions and _role("", scalar) == "time":
                    self._add_times(str(scalar.name), 1, scalar, _bounds_of(dataset, scalar))
        if "latitude" not in self.centres:
            raise InputError(f"{self.place} has no latitude axis. Give it on a latitude-longitude grid.")

    def _add_axis(self, dataset: xr.Dataset, dimension: str, size: int) -> None:
        along = [dataset[key] for key, each in dataset.variables.items() if each.dims == (dimension,)]
        along.sort(key=lambda each: each.name != dimension)
        named = (each for each in along if each.name == dimension or _role("", each))
        coordinate = next(named, None)
        role = _role(dimension, coordinate)
        limits = None if coordinate is None else _bounds_of(dataset, coordinate)
        if size == 1 and (not role or (role == "longitude" and (limits is None or np.ptp(limits) > 359))):
            return
        if not role or role in self._dimensions or (coordinate is None and role != "time") or size == 0:
            raise InputError(
                f"{self.place} has the axis '{dimension}', which is not known as latitude, longitude, time or "
                "pressure. Give it a coordinate with units, or sum over it."
            )
        self._dimensions[role] = dimension
        if role == "time":
            self._add_times(dimension, size, coordinate, limits)
        elif coordinate is not None:
            units = units_of(coordinate)
            factor = (
                (conversion(units, "Pa") or 1.0) if role == "pressure" else np.degrees(1) if "rad" in units else 1.0
            )
            self._add_space_axis(
                role, coordinate.to_numpy().astype(float) * factor, None if limits is None else limits * factor
            )

    def _add_times(self, dimension: str, size: int, coordinate: Any, limits: Array | None) -> None:
        try:
            self.stamps = stamps_of(dimension, size, coordinate, limits)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None

    def _add_space_axis(self, role: str, given: Array, limits: Array | None) -> None:
        lowest, highest = {
            "latitude": (-90.001, 90.001),
            "longitude": (-360, 720),
            "pressure": (1e-9, 1.2e5),
        }[role]
        if not ((given >= lowest) & (given <= highest)).all():
            raise InputError(f"{self.place}: its {role} runs from {given.min():g} to {given.max():g}. Check its units.")
        values = given
        if role == "longitude":
            # Start after the widest gap, so that a region across the date line or Greenwich is whole.
            turn = np.sort(given % 360)
            gaps = np.diff(turn, prepend=turn[-1] - 360)
            west = turn[np.argmax(gaps > gaps.max() * 0.99)] - 1e-6
            values = given - 360 * np.floor((given - west) / 360)
        _, order = np.unique(values.round(4), return_index=True)  # also drops a repeated meridian
        if len(order) < len(values) - (role == "longitude"):
            raise InputError(f"{self.place}: its {role} repeats. Give each value once.")
        self._order[self._dimensions[role]], self.centres[role] = order, values[order]
        if role == "pressure":
            return
        if limits is not None:
            offsets = (limits - given[:, None] + 180) % 360 - 180
            cells = np.sort(values[:, None] + offsets, axis=1)[order]
            self._edges[role] = np.append(cells[:, 0], cells[-1, 1])
            broken = np.abs(cells[1:, 0] - cells[:-1, 1]) > 1e-3
        else:
            steps = np.diff(values[order])
            broken = np.abs(np.log(steps[1:] / steps[:-1])) > np.log(1.6)
        if broken.any():
            raise InputError(
                f"{self.place}: its {role} has a gap near {values[order][broken.argmax() + 1]:g}, so its cells' sizes "
                "are unclear. Give the whole grid, or bounds that touch each other."
            )

    def edges(self, role: str) -> Array:
        if role in self._edges:
            return np.clip(self._edges[role], -90, 90) if role == "latitude" else self._edges[role]
        if role not in self.centres:
            return np.array([0.0, 360.0])
        if len(self.centres[role]) < 2:
            raise InputError(f"{self.place} has one {role} and no bounds, so its cell's size is unknown. Add bounds.")
        return (latitude_edges_around if role == "latitude" else longitude_edges_around)(self.centres[role])

    def areas(self) -> Array:
        return cell_areas(self.edges("latitude"), self.edges("longitude"))

    def read(self, record: int) -> Array:
        """[pressure, latitude, longitude], with an axis that the file lacks of length one."""
        with opened(self.path) as dataset:
            field = dataset[self.name]
            if "time" in self._dimensions:
                field = field.isel({self._dimensions["time"]: record})
            kept = [self._dimensions[role] for role in ("pressure", "latitude", "longitude") if role in self.centres]
            values = field.load().isel(self._order).transpose(..., *kept).to_numpy().astype(float)
        values[_unmarked_gaps(field, values)] = np.nan
        return values.reshape([len(self.centres.get(role, [0])) for role in ("pressure", "latitude", "longitude")])

    def read_map(self, record: int) -> Array:
        if "longitude" not in self.centres or len(self.centres.get("pressure", [0])) > 1:
            raise InputError(f"{self.place} is not a map. Give it on latitude and longitude, summed over height.")
        return self.read(record)

    def refuse(self, values: Array, bad: Any, record: int, mend: str) -> None:
        """Raise an error that names the first bad cell, if there is one."""
        if bad.any():
            cell = tuple(np.argwhere(bad)[0])
            axes = zip(("pressure", "latitude", "longitude"), cell, strict=True)
            where = [
                f"{role} {self.centres[role][at]:g}{' Pa' * (role == 'pressure')}"
                for role, at in axes
                if role in self.centres
            ]
            raise InputError(
                f"{self.place} is {values[cell]:g} at {', '.join(where)}, time record {record + 1}. {mend}"
            )
