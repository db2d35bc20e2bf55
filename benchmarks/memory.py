"""Peak memory of whole runs on large files, each with few and with more records. For Linux.

    python benchmarks/memory.py

It writes about 3 GB of made-up weather into a temporary folder.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

GLOBAL_CASE = 'base = "global-hg"\n'


def write(path: Path, step: float, levels: int, hours: list[int], fields: dict[str, tuple[float, str]]) -> None:
    """Uniform fields, packed as ERA5's are and written a map at a time, so that this process stays small."""
    axes = {
        "time": (hours, "hours since 2015-01-01"),
        "level": (np.linspace(1, 1000, levels), "hPa"),
        "lat": (np.arange(step / 2 - 90, 90, step), "degrees_north"),
        "lon": (np.arange(step / 2, 360, step), "degrees_east"),
    }
    if not levels:
        del axes["level"]
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units
        for name, (value, units) in fields.items():
            variable = file.createVariable(name, "i2", tuple(axes), fill_value=-32767)
            variable.setncatts({"units": units, "scale_factor": value})
            variable.set_auto_maskandscale(False)
            for index in np.ndindex(variable.shape[:-2]):
                variable[index] = np.ones(variable.shape[-2:], "i2")


def peak_megabytes(case: Path, days: float) -> float:
    command = [sys.executable, "-m", "farfield", "run", case, f"--days={days}", f"--out={case.parent / 'run'}"]
    process = subprocess.Popen([*command, "--overwrite"], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    printed = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(printed.decode())
    return usage.ru_maxrss / 1024


def main(folder: Path) -> None:
    aloft = {"u": (10.0, "m s-1"), "v": (0.1, "m s-1"), "t": (260.0, "K"), "q": (1e-4, "kg kg-1")}
    write(folder / "aloft.nc", 0.25, 37, list(range(0, 49, 6)), aloft)
    write(folder / "ground.nc", 0.25, 0, list(range(0, 49, 6)), {"sp": (1e5, "Pa")})
    write(folder / "daily.nc", 0.1, 0, list(range(0, 30 * 24, 24)), {"flux": (1e-19, "kg m-2 s-1")})
    cases = {
        "0.25-degree weather on 37 levels": ('[weather]\nsource="files"\nfiles=["aloft.nc", "ground.nc"]', (1, 2)),
        "0.1-degree daily inventory": ('[emissions.anthropogenic]\nfile="daily.nc"\nvariables.hg0="flux"', (15, 30)),
    }
    for name, (text, lengths) in cases.items():
        (folder / "case.toml").write_text(GLOBAL_CASE + text)
        for days in lengths:
            print(f"{name}, {days} days: {peak_megabytes(folder / 'case.toml', days):.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
