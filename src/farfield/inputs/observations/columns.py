"""What the columns of a station table mean, from their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from farfield.inputs.observations.samples import QUANTITIES, RAIN_CONCENTRATION, WET_DEPOSITION

# Spellings, with case, spaces and punctuation dropped. Where several columns fit, the earlier spelling wins.
_SPELLINGS = {
    "site": "siteid stationid sitecode stationcode site station code sitename stationname name location id",
    "latitude": "latitude lat sitelatitude stationlatitude",
    "longitude": "longitude lon long lng sitelongitude stationlongitude",
    "altitude": "altitude alt elevation elev masl",
    "start": "start starttime timestart startdate datestart startdatetime collstart dateon begin from",
    "end": "end endtime timeend enddate dateend enddatetime collend dateoff stop stoptime to",
    "moment": "datetime timestamp date time sampledate",
    "year": "year yr",
    "month": "month mon",
    "day": "day",
    "hour": "hour hr",
    "rain": "subppt precipitation precip ppt rain rainfall precipitationamount precipitationdepth raindepth depth",
    "flag": "flag flags qr qc qa qcflag qaflag quality qualityflag validity valid status",
    "species": "species parameter component compound variable pollutant",
    "units": "units unit",
    "remark": "comment comments note notes remark remarks reference ref",
    "hg0": "hg0 gem gaseouselementalmercury elementalmercury",
    "tgm": "tgm totalgaseousmercury",
    "hg2": "hg2 hgii gom rgm gaseousoxidisedmercury gaseousoxidizedmercury reactivegaseousmercury",
    "hgp": "hgp pbm phg tpm particulatemercury particulateboundmercury",
    "o3": "o3 ozone",
    WET_DEPOSITION: "wetdeposition wetdep hgdep hgwetdep hgwetdeposition hgdeposition deposition dep",
    RAIN_CONCENTRATION: "rainconcentration hgconc",
    "value": "value concentration conc hgconcentration hg thg totalhg mercury mean obs observed observation",
}
_RANKED = {name: (role, rank) for role, names in _SPELLINGS.items() for rank, name in enumerate(names.split())}
_FLAG_WORD = r"flags?|qa|qc|quality|qualifier|valid(?:ity|ation)?"
# For names that are not listed, a word in them decides.
_BY_WORD = {
    "start": r"start|begin",
    "end": r"end|stop",
    "moment": r"date|datetime|time",
    "other time": r"week|doy|julian|quarter|season|period",
}
_TOO_VAGUE = {"deposition", "dep", "hgdeposition", "hgdep", "ozone", "o3"}  # to be trusted in a title
_MASS = r"(?:[pnuμm]?g)"
_UNIT_ENDING = re.compile(
    rf"(?i)[\s_,]+({_MASS}(?:[\s_/.].*|m-?[23].*|l)|pp[a-z]+|[pnuf]mol.*|mm|cm|m|ft|feet|in|inch\w*|utc|gmt|local\w*|lst|deg\w*|[nsew])$"
)


class Column(NamedTuple):
    position: int
    role: str  # a key of the spellings, "flag of QUANTITY", or empty
    rank: int
    remark: str  # what the name adds: units, a time zone or a direction


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("°", "0") if text.lower().startswith("hg") else text.lower())


def units_in(text: str) -> str:
    """Units from a column's name, where case is often lost and _ stands for / as in gem_ng_m3."""
    text = re.sub(r"(?i)\b(at )?(stp|a\.?s\.?l\.?)(?!\w)|,", "", text).strip().lower()
    text = re.sub(
        r"\b(?:[ns]m\^?3|scm)\b", "m3", re.sub(r"\b[ns]m-3", "m-3", re.sub(r"(?<=g) ?hg\b", "", text))
    )  # normal m3
    text = re.sub(rf"^({_MASS})[\s_]*(m[23]|l)(?![-\w])[\s_]*", r"\1/\2 ", re.sub(r"_(per_)?", " ", text)).strip()
    return re.sub(r"(?<=/m2) (?=[a-z]+$)", "/", text)


def column_of(index: int, name: str) -> Column:
    name = re.sub(r"(?i)hg\s*\((0|ii|p)\)", r"Hg\1", name)
    remark = ""
    if _key(name) not in _RANKED and (
        found := re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", name) or _UNIT_ENDING.search(name)
    ):
        name, remark = name[: found.start()], found[1]
    key = _key(name)
    shorter = re.sub(r"^(annual|monthly|daily|hourly)?(mean)?|(concentration|conc|flux|mean)$", "", key)
    if (known := _RANKED.get(key)) or ((known := _RANKED.get(shorter)) and known[0] in QUANTITIES):
        return Column(index, *known, remark)
    words = [each.lower() for each in re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*(?![a-z])", name)]
    named = [
        _RANKED[each][0] for each in (*words, key.removesuffix("val")) if _RANKED.get(each, ("",))[0] in QUANTITIES
    ]
    if named and (re.search(rf"({_FLAG_WORD}|val)$", key) or words[0] in ("flag", "qc", "qa")):
        return Column(index, f"flag of {named[0]}", 0, remark)
    if not named and any(re.fullmatch(_FLAG_WORD, each) for each in words):
        return Column(index, "flag", 99, remark)
    for role, pattern in _BY_WORD.items():
        if any(re.fullmatch(pattern, each) for each in words) and not {"mod", "modified", "zone", "coll"} & set(words):
            return Column(index, role, 99, remark)
    return Column(index, "", 0, remark)


def known_names(names: Sequence[str]) -> int:
    return len({column_of(index, name).role for index, name in enumerate(names)} - {"", "remark", "other time"})


def quantity_in(titles: Sequence[str]) -> str | None:
    """The one quantity that the titles name, if there is just one."""
    words = re.findall(r"\w+", re.sub(r"(?i)hg\s*\((0|ii|p)\)", r"Hg\1", " ".join(titles)))
    phrases = {_key("".join(words[first : first + length])) for first in range(len(words)) for length in (1, 2, 3)}
    named = {_RANKED[each][0] for each in (phrases - _TOO_VAGUE) & _RANKED.keys()} & QUANTITIES.keys()
    return named.pop() if len(named) == 1 else None


class Layout(NamedTuple):
    """A network's table, whose conventions are documented and not in the file."""

    name: str
    signature: frozenset[str]
    units: dict[str, str]
    local_clock: bool = False
    idle_hours: float = 0.0


_TEKRAN = {"hg0": "ng/m3", "hg2": "pg/m3", "hgp": "pg/m3"}  # it analyses for an hour after each sample
_LAYOUTS = (
    Layout("AMNet", frozenset({"collstart", "gomval", "pbmval"}), _TEKRAN, idle_hours=1),
    Layout("AMNet", frozenset({"colltime", "gomval", "pbmval"}), _TEKRAN, local_clock=True, idle_hours=1),
    Layout(
        "MDN",
        frozenset({"dateon", "subppt", "hgconc"}),
        {RAIN_CONCENTRATION: "ng/L", WET_DEPOSITION: "ng/m2", "rain": "mm"},
    ),
)


def layout_of(names: Sequence[str]) -> Layout | None:
    keys = set(map(_key, names))
    return next((each for each in _LAYOUTS if each.signature <= keys), None)
