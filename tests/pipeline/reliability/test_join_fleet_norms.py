import numpy as np
import pandas as pd

from pipeline.reliability.norms import VALUE, join_fleet_norms

NORMS = pd.DataFrame(
    [
        *[(part, "fleet", np.nan, "pooled", "Thin.") for part in ("forecast", "retired", "broken")],
        ("guessed", "fleet", np.nan, "expert", "Guessed."),
        ("counted", "fleet", np.nan, None, "Failed."),
        ("unused", "fleet", np.nan, "exposure", "Unused."),
        *[(part, "renewal", 3.0, "pooled", "Thin.") for part in ("forecast", "retired", "broken", "guessed")],
        *[(part, "expert", 9.0, "expert", None) for part in ("forecast", "guessed")],
        ("counted", "average", 2.0, "own", None),
        ("unused", "average", 0.0, "exposure", None),
    ],
    columns=["part_no", "method", VALUE, "basis", "note"],
).assign(model="T")


def test_each_pair_gets_the_best_norm_that_it_has():
    fleet = {
        "model": "T",
        "part_no": ["broken", "guessed", "forecast"],
        VALUE: [None, 8, 5],
        "note": ["No.", None, "Up."],
    }
    joined = join_fleet_norms(NORMS.sample(frac=1, random_state=0), pd.DataFrame(fleet))
    chosen = joined.query("is_recommended").fillna({VALUE: -1, "note": ""})
    assert sorted(chosen[["part_no", "method", VALUE, "note"]].to_numpy().tolist()) == [
        ["broken", "renewal", 3, "Thin."],
        ["counted", "average", 2, "Failed."],
        ["forecast", "fleet", 5, "Up. Thin."],
        ["guessed", "expert", 9, ""],
        ["retired", "renewal", 3, "Thin."],
        ["unused", "fleet", -1, "Unused."],
    ]
    assert joined[joined[VALUE].isna()].set_index("part_no").note.to_dict() == {
        "broken": "No. Thin.",
        "unused": "Unused.",
    }
