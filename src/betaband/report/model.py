"""The model as a checker wants to see it: its sections, loads and combinations, as they were typed."""

from betaband.report import words
from betaband.report.summary import Fields
from betaband.report.table import Table

_TITLES = {"sections": "Sections", "loads": "Loads", "combinations": "Load combinations"}
_NOTES = {"combinations": "The factor on each load case. Each combination is an analysis of its own."}


def model_tables(drawing: Fields | None) -> list[Table]:
    """`drawing` is the backend's, at the nominal point."""
    given = (drawing or {}).get("tables", {})
    found = [
        Table(
            name,
            title,
            [
                [each[:1].upper() + each[1:] if name != "combinations" else each for each in table["columns"]],
                *table["rows"],
            ],
            _NOTES.get(name, ""),
        )
        for name, title in _TITLES.items()
        if (table := given.get(name))
    ]
    if governing := (drawing or {}).get("governing"):
        columns = {
            "Response": list(governing),
            "Value": [words.number(each["value"]) for each in governing.values()],
            "Place": [each["place"] for each in governing.values()],
            "Position of the vehicle": [each["position"] or "" for each in governing.values()],
        }
        note = "To compare with a deterministic analysis. The variables are at their means."
        found.append(Table("envelopes", "What governs at the nominal point", words.lines_of(columns), note))
    return found
