"""Experts' estimates, one panel for each machine model."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import pandas as pd

from estimators.experts import Concordance, expert_panel

_SIGNIFICANCE = 0.05  # The customary level for a test of concordance.


@dataclass(frozen=True)
class Opinion:
    """A panel's view of one part, in parts per 100 machines a year."""

    experts: int
    median: float
    lowest: float
    highest: float
    kendall_w: float | None
    p_value: float | None
    note: str | None


def gather_opinions(experts: pd.DataFrame) -> dict[tuple[str, str], Opinion]:
    """Return the opinions by model and part number."""
    opinions = {}
    for model, rows in experts.groupby("model", observed=True):
        table = rows.pivot_table("per_100_machines_year", "expert", "part_no", observed=True)
        panel = expert_panel(table.to_numpy())
        agreement = panel.concordance
        w, p_value = (agreement.w, agreement.p_value) if agreement else (None, None)
        note = _note(agreement, table.shape)
        for i, part_no in enumerate(table.columns):
            figures = float(panel.median[i]), float(panel.low[i]), float(panel.high[i])
            opinions[model, part_no] = Opinion(int(panel.experts[i]), *figures, w, p_value, note)
    return opinions


def opinion_table(opinions: Mapping[tuple[str, str], Opinion]) -> pd.DataFrame:
    return pd.DataFrame([{"model": model, "part_no": part} | asdict(view) for (model, part), view in opinions.items()])


def _note(agreement: Concordance | None, shape: tuple[int, int]) -> str | None:
    if agreement is None:
        return "Agreement cannot be measured: that needs two experts who ranked the same two parts."
    notes = []
    if (agreement.experts, agreement.parts) != shape:
        notes.append(f"W rests on the {agreement.experts} experts who all estimated the same {agreement.parts} parts.")
    if agreement.p_value > _SIGNIFICANCE:
        notes.append("The panel's agreement could be chance.")
    return " ".join(notes) or None
