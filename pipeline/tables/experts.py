"""Experts' estimates."""

from dataclasses import replace

from pipeline.tables.declaration import Field, Headers, InputTable, Merge
from pipeline.tables.shared import MODEL, PART

_FIELDS = (
    Field(
        "expert",
        "code",
        "The expert.",
        required=True,
        headers=Headers(
            clear="expert name, expert id, Experte, Gutachter, Sachverständiger, експерт",
        ),
    ),
    MODEL,
    replace(PART, defines=True),
    Field(
        "per_100_machines_year",
        "number",
        "The parts that 100 machines need in a year.",
        required=True,
        most=1e7,
        headers=Headers(
            clear="""per 100 machines per year, per 100 machines a year, per 100 machines, pro 100 Maschinen und Jahr,
                je 100 Maschinen und Jahr, pro 100 Maschinen pro Jahr, на 100 машини годишно, на 100 машини за година,
                на 100 машин на рік, на 100 машин за рік""",
            loose="estimate, Schätzung, оценка, оцінка",
        ),
    ),
)

EXPERTS = InputTable(
    "experts",
    "One row for each expert's estimate of a part's yearly use.",
    _FIELDS,
    key=("expert", "model", "part_no"),
    merge=Merge.UPDATE,
    stored_in="expert_rows",
    hashed=("expert", "model", "part_no", "per_100_machines_year"),
    constraints={"estimate": "per_100_machines_year >= 0"},
)
