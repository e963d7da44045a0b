"""The script that an analyst would write: pandas, then a lifelines loop over all parts, stages and distributions."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import autograd.numpy as anp
import numpy as np
import pandas as pd
from autograd.scipy.stats import norm
from lifelines import WeibullFitter
from lifelines.exceptions import ConvergenceError
from lifelines.fitters import ParametricUnivariateFitter


class NormalFitter(ParametricUnivariateFitter):
    _fitted_parameter_names = ("mu_", "sigma_")
    _bounds = ((None, None), (0, None))

    def _cumulative_hazard(self, params: np.ndarray, times: np.ndarray) -> np.ndarray:
        return -anp.log(anp.clip(norm.cdf((params[0] - times) / params[1]), 1e-300, 1))


def read_lives(inbox: Path) -> pd.DataFrame:
    """Return the lives of a one-model inbox with positions: part_no, stage, life, failed."""
    readings, repairs = (
        pd.concat(map(pd.read_csv, inbox.glob(f"*/{kind}*.csv")), ignore_index=True) for kind in ("readings", "repairs")
    )
    parts, end = pd.read_csv(inbox / "parts.csv"), readings.groupby("machine_id")["meter"].max().reset_index()
    sockets = parts.loc[parts.index.repeat(parts["qty_per_machine"]), ["part_no"]]
    sockets["position"] = sockets.groupby("part_no").cumcount() + 1
    repairs = repairs[["part_no", "machine_id", "position", "meter"]].fillna({"position": 1}).assign(failed=True)
    events = pd.concat([repairs, sockets.merge(end, how="cross").assign(failed=False)])
    key = ["part_no", "machine_id", "position"]
    events = events.sort_values([*key, "meter"], kind="stable")
    before = events.groupby(key)["meter"].shift()
    events = events.assign(life=events["meter"] - before.fillna(0), stage=np.where(before.isna(), "first", "later"))
    return events.loc[events["life"] > 0, ["part_no", "stage", "life", "failed"]]


def fit_all(lives: pd.DataFrame) -> Iterator[tuple[str, str, str, float]]:
    """Yield the AIC of each part, stage and distribution."""
    for (part_no, stage), group in lives.groupby(["part_no", "stage"]):
        if group["failed"].sum() < 2:
            continue
        for fitter in (WeibullFitter, NormalFitter):
            with warnings.catch_warnings(action="ignore"):
                try:
                    fitted = fitter().fit(group["life"] / group["life"].mean(), group["failed"])
                except ConvergenceError:
                    continue
            yield part_no, stage, fitter.__name__, fitted.AIC_
