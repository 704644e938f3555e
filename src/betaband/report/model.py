"""The model as a checker wants to see it: its sections, loads, combinations and responses, as they were typed."""

from betaband.report import words
from betaband.report.summary import Fields
from betaband.report.table import Table
from betaband.report.variables import as_typed
from betaband.study.options import keyword
from betaband.study.types import Study

_TITLES = {"sections": "Sections", "loads": "Loads", "combinations": "Load combinations", "let": "Steps of the model"}
_NOTES = {"combinations": "The factor on each load case. A load without a case acts in every combination."}


def model_tables(study: Study, drawing: Fields | None) -> list[Table]:
    """`drawing` is the backend's, at the nominal point."""
    given = (drawing or {}).get("tables", {})
    found = [
        Table(name, title, [given[name]["columns"], *given[name]["rows"]], _NOTES.get(name, ""))
        for name, title in _TITLES.items()
        if name in given
    ]
    return [*found, *filter(None, [_responses(study, (drawing or {}).get("governing") or {})])]


def _responses(study: Study, governing: Fields) -> Table | None:
    """What is read from the model, and where each envelope has its extreme."""
    typed = next(
        (each for key, each in (study.model or {}).items() if keyword(key, ["responses"]) == "responses"), None
    )
    if not isinstance(typed, dict):
        return None
    extremes = [governing.get(name) for name in typed]
    columns = {
        "Response": list(map(str, typed)),
        "Definition": [as_typed(each) for each in typed.values()],
        "At the means": [words.number(each["value"]) if each else "" for each in extremes],
        "Governed by": [
            ", ".join(filter(None, (each[key] for key in ("place", "combination", "position")))) if each else ""
            for each in extremes
        ],
    }
    note = "The values at the means are there to compare with a deterministic analysis." * bool(governing)
    return Table("responses", "Responses", words.lines_of(columns), note)
