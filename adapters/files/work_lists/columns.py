"""What the columns of a work list can hold, and the titles that they usually have."""

from adapters.files.work_lists import units
from adapters.files.work_lists.formats import Format, fold, split_title
from adapters.files.work_lists.units import Units

WINDOW_FIELDS = ("earliest", "latest")
TIME_FIELDS = (*WINDOW_FIELDS, "announced")
DURATION_FIELDS = ("pickup_s", "drop_s")
UNITS: dict[str, Units] = {
    "weight_kg": units.WEIGHT,
    "date": {},
    **dict.fromkeys((*TIME_FIELDS, *DURATION_FIELDS), units.TIME),
}


def _titles(names: str, endings: str = "") -> tuple[str, ...]:
    """Each of the names, alone and with each of the endings."""
    return tuple(name + ending for name in names.split() for ending in ("", *endings.split()))


_NUMBERED = "id no nr nbr num number code name"
_PLACED = "location loc position pos point node"
_SEQUENCED = "move crane qc work stow load discharge disch plan planned"
_TIMED = "time at by datetime timestamp date"

# Folded, with the likeliest first.
SYNONYMS = {
    "id": (
        *_titles("task job workinstruction wi workorder", _NUMBERED),
        *_titles("moveid orderid transportid"),
        *_titles("container cntr ctr cont box equipment unit", _NUMBERED),
        *_titles("moveno movenumber orderno ordernumber reference ref"),
    ),
    "from": _titles("from origin source pickup", _PLACED),
    "to": _titles("to destination dest target dropoff drop delivery", _PLACED),
    "earliest": _titles(
        "earliest earlieststart earliestpickup notbefore windowstart windowopen ready release available "
        "plannedstart start planned plannedmove estimatedmove estmove estimated est scheduled "
        "estimatedstart eststart movetime time datetime",
        _TIMED,
    ),
    "latest": _titles(
        "latest lateststart latestpickup notafter windowend windowclose due deadline plannedend end", _TIMED
    ),
    "weight_kg": _titles(
        "weight grossweight grosswt gross vgm containerweight cntrweight wt wgt mass gewicht"
    ),
    "pickup_s": _titles("pickup pickupduration pickuptime"),
    "drop_s": _titles("drop dropduration droptime dropoff dropoffduration"),
    "seq": (
        *_titles("seq sequence", _NUMBERED),
        *(kind + seq for kind in _SEQUENCED.split() for seq in _titles("seq sequence", _NUMBERED)),
    ),
    "announced": _titles("announced", _TIMED),
    "rev": ("revision",),
    "date": _titles("workdate shiftdate movedate startdate planneddate"),
    "crane": _titles("crane qc quaycrane sts stscrane qccrane gantry pow pointofwork", _NUMBERED),
    "move": _titles(
        "movetype movekind loaddischarge dischargeload loadordischarge loaddisch dischload ld dl operation "
        "operationtype optype op ops jobtype tasktype worktype activity direction move kind type "
        "importexport ie category"
    ),
    "block": _titles(
        "block yardblock blk yard stack yardslot yardbay ascblock rmgblock", f"{_NUMBERED} {_PLACED}"
    ),
}
# These could mean anything in a list that is not a crane's.
CRANE_SYNONYMS = {"seq": _titles("order workorder moveorder moveno movenumber step no")}


def name_and_format(title: object, field: str) -> tuple[str, Format]:
    """A title's folded name and its format, if the column were to hold `field`."""
    if field not in UNITS:
        return fold(title), Format()
    return split_title(title, UNITS[field], is_time=field in (*TIME_FIELDS, "date"))
