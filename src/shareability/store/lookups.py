"""Answer a plain look-up in `totals` or `results` without Spark, whose start would take far longer."""

import operator
import re
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from shareability.store.folder import OutputFolder
from shareability.vocabulary.schemas import RESULTS
from shareability.vocabulary.views import RIDER_COLUMNS, SCENARIO_COLUMNS

_COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_CONDITION = r"(\w+)\s*([<>!=]+)\s*(?:'([\w .+-]*)'|(\d{1,15}(?:\.\d{1,9})?))"
_LOOKUP = re.compile(
    r"\s*select\s+(?P<columns>\*|count\(\*\)|\w+(?:\s*,\s*\w+)*)\s+from\s+(?P<table>totals|results)"
    rf"(?:\s+where\s+(?P<conditions>{_CONDITION}(?:\s+and\s+{_CONDITION})*))?"
    r"(?:\s+order\s+by\s+(?P<order>\w+)(?:\s+(?P<way>asc|desc))?)?(?:\s+limit\s+(?P<limit>\d{1,9}))?[\s;]*",
    re.IGNORECASE | re.ASCII,
)


def look_up(folder: OutputFolder, query: str) -> pa.Table | None:
    """What Spark would answer; None for any query that is not this plain, or that has a mistake."""
    if not (asked := _LOOKUP.fullmatch(query)):
        return None
    rows = folder.read(RESULTS.name)
    rows = _totals(rows) if asked["table"].lower() == "totals" else rows
    try:
        for name, sign, text, number in re.findall(_CONDITION, asked["conditions"] or ""):
            value = _value(rows.schema.field(name).type, text, number)
            rows = rows.filter(_COMPARISONS[sign](pc.field(name), value))
        if name := asked["order"]:
            if rows[name].null_count or asked["columns"].endswith(")"):
                return None
            rows = rows.sort_by(
                [(name, "descending" if (asked["way"] or "").lower() == "desc" else "ascending")]
            )
        if asked["columns"].endswith(")"):
            rows = pa.table({"count(1)": [len(rows)]})
        elif asked["columns"] != "*":
            rows = rows.select(re.findall(r"\w+", asked["columns"]))
    except (KeyError, ValueError, pa.ArrowException):
        return None
    return rows[: int(asked["limit"] or len(rows))]


def _value(kind: pa.DataType, text: str, number: str) -> pa.Scalar:
    if number and (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        return pa.scalar(float(number) if "." in number else int(number))
    if not number and kind == pa.string():
        return pa.scalar(text)
    if kind == pa.date32() and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return pa.scalar(date.fromisoformat(text))
    raise ValueError("Spark has rules of its own for such a comparison")


def _totals(results: pa.Table) -> pa.Table:
    """The view of that name, to which a test holds this."""
    summed = ("trips", "shared_trips", "vehicle_trips", "solo_s", "saved_s", "upper_bound")
    groups = results.group_by([*SCENARIO_COLUMNS, *RIDER_COLUMNS], use_threads=False)
    rows = groups.aggregate([([], "count_all"), *((name, "sum") for name in summed)])
    trips, shared, driven, solo_s, saved_s, bound = (rows[f"{name}_sum"] for name in summed)
    achieved = pc.if_else(pc.equal(rows["objective"], "min-time"), saved_s, pc.subtract(trips, driven))

    def share(part: pa.ChunkedArray, whole: pa.ChunkedArray) -> pa.ChunkedArray:
        return pc.divide(part.cast(pa.float64()), pc.if_else(pc.equal(whole, 0), None, whole))

    return pa.table(
        {
            **{name: rows[name] for name in SCENARIO_COLUMNS},
            "days": rows["count_all"],
            "trips": trips,
            "shared_share": share(shared, trips),
            "trips_saved_share": pc.subtract(1.0, share(driven, trips)),
            "time_saved_share": share(saved_s, solo_s),
            "achieved": achieved,
            "upper_bound": bound,
            **{name: rows[name] for name in RIDER_COLUMNS},
            "proved": pc.equal(achieved, bound),
        }
    )
