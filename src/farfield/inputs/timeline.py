"""Which record of a set of files holds on a given day."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import cftime
import numpy as np

from farfield.core.arrays import Array
from farfield.core.errors import InputError


class Stamp(NamedTuple):
    """A record's date. Zero stands for any year, month or day."""

    year: int = 0
    month: int = 0
    day: int = 0
    days: float = 0.0  # for which it holds, if the file says

    def __str__(self) -> str:
        return "-".join(f"{part:02}" for part in self[:3] if part) or "all times"


def stamps_of(dimension: str, size: int, coordinate: Any, bounds: Array | None) -> list[Stamp]:
    units = "" if coordinate is None else str(coordinate.attrs.get("units", ""))
    values = np.arange(1, size + 1) if coordinate is None else coordinate.to_numpy()
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        if " since " in units:
            return _dated(values, units, str(coordinate.attrs.get("calendar", "standard")).lower(), bounds)
        if ((values >= 1500) & (values <= 2500) & (values % 1 == 0)).all():
            return [Stamp(int(year)) for year in values]
        if size == 1:
            return [Stamp()]
        if list(values) in (list(range(12)), list(range(1, 13))):
            return [Stamp(0, month) for month in range(1, 13)]
    raise InputError(f"the axis '{dimension}' holds no dates. Give it units like 'days since 2015-01-01'.")


def _dated(values: Array, units: str, calendar: str, bounds: Array | None) -> list[Stamp]:
    try:
        if found := re.match(r"\s*(month|year)s? since (\d+)(?:-(\d+))?", units):
            first = 12 * int(found[2]) + int(found[3] or 1) - 1
            steps = np.floor(
                (values if bounds is None else bounds.mean(axis=1)) * (12 if found[1] == "year" else 1) + 1e-3
            )
            return [Stamp((first + int(step)) // 12, (first + int(step)) % 12 + 1, 1) for step in steps]
        if bounds is None:
            return [Stamp(each.year, each.month, each.day) for each in cftime.num2date(values, units, calendar)]
        spans = [(first + (last - first) / 2, last - first) for first, last in cftime.num2date(bounds, units, calendar)]
        return [Stamp(at.year, at.month, at.day, span.total_seconds() / 86400) for at, span in spans]
    except (ValueError, OverflowError) as error:
        raise InputError(f"its time units '{units}' cannot be read ({error}). Mend them in the file.") from None


class Timeline:
    """Records are yearly, monthly or daily, and each holds through its year, month or day."""

    def __init__(self, stamps: Sequence[Stamp], year: int | None, place: str) -> None:
        self._year, self._place = year, place
        # Climatologies are dated in year 0 or 1.
        dates = [(each.year if each.year > 1 else 0, each.month, each.day) for each in stamps]
        longest = max(each.days for each in stamps)
        fewest = 3 if 0 < longest < 28 else 2 if 0 < longest < 360 else 1
        for parts in range(fewest, 4):
            self._records = {Stamp(*each[:parts]): record for record, each in enumerate(dates)}
            if len(self._records) == len(dates):
                self._parts = parts
                return
        raise InputError(f"{place} has several records for one day. Give yearly, monthly or daily records, each once.")

    @property
    def is_one_dated_year(self) -> bool:
        return self._parts == 1 and len(self._records) == 1 and Stamp() not in self._records

    def record(self, day: date) -> int:
        year = self._year or day.year
        # A calendar with shorter months lacks the last days, for which its nearest day stands in.
        days = [day.day, *(range(day.day - 1, 27, -1) if (day.month, day.day) == (2, 29) else ())]
        for candidate in ((each, day.month, number) for each in (year, 0) for number in days):
            if (stamp := Stamp(*candidate[: self._parts])) in self._records:
                return self._records[stamp]
        first, last = min(self._records), max(self._records)
        wanted = Stamp(*(year, day.month, day.day)[: self._parts])
        years = {each.year for each in self._records}
        nearest = min(years, key=lambda each: abs(each - year))
        mend = "Add the missing record." if {year, 0} & years else f"To use another year's, set year = {nearest}."
        raise InputError(f"{self._place} has no record for {wanted}: it covers {first} to {last}. {mend}")
