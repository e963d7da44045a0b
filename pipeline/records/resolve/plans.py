"""The planned deliveries and retirements that are in force."""

import pandas as pd

from pipeline.records.resolve.stored import Stored

PLAN_COUNTS = ["deliveries", "retirements"]


def plans_in_force(records: Stored) -> pd.DataFrame:
    """Return the rows that hold, ``waiting`` if their model is unknown. Rows of one file add up."""
    rows = records.registers["plans"].newest()
    known = {*records.machines["model_key"], *records.catalogue.models, *records.estimates["model_key"]}
    return rows.assign(waiting=~rows["model_key"].isin(known))
