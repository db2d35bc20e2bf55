"""Opening netCDF files, with damage turned into messages."""

import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import xarray as xr
from scipy.io import netcdf_file

from farfield.core.errors import InputError


def is_netcdf(path: Path) -> bool:
    """By its first bytes, or by its name if those are damaged."""
    with path.open("rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF") or path.suffix in (".nc", ".nc4")


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """A netCDF file, with any failure to read it turned into a message."""
    try:
        _refuse_cut_file(path)
        with xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        ) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: is not a whole netCDF file ({reason}). Fetch or write it again.") from None


Opener = Callable[[Path], AbstractContextManager[xr.Dataset]]


class OpenFiles:
    """An opener that keeps the latest files open, for reading many records of a few files."""

    def __init__(self, most: int = 24) -> None:
        self._most = most
        self._held: dict[Path, tuple[ExitStack, xr.Dataset]] = {}

    @contextmanager
    def __call__(self, path: Path) -> Iterator[xr.Dataset]:
        if path not in self._held:
            stack = ExitStack()
            self._held[path] = stack, stack.enter_context(opened(path))
            if len(self._held) > self._most:
                self._held.pop(next(iter(self._held)))[0].close()
        stack, dataset = self._held[path] = self._held.pop(path)
        try:
            yield dataset
        except (OSError, RuntimeError):
            del self._held[path]
            with stack:  # which words the error
                raise

    def close(self) -> None:
        while self._held:
            self._held.popitem()[1][0].close()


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
