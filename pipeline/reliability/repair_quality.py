"""Whose repairs do not last."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.bayes.part_model import PartModel
from estimators.distributions import shape_of
from estimators.recurrent.lives import Lives
from estimators.recurrent.particle_filter import AT_START
from estimators.recurrent.repair_quality import dealer_lives, relative_life
from pipeline.common.text import sentences
from pipeline.lives import Pair
from pipeline.reliability.context import Row


def quality_rows(pair: Pair, model: PartModel, lives: Lives) -> Iterator[Row]:
    """Yield q for each dealer who fitted the part. ``shape`` is for :func:`finish_dealers`."""
    rows = (lives.installed_by != AT_START) & (lives.life > 0)
    data = lives.data(rows)
    if not data.failures or np.isnan(model.mean_se):
        return
    first, dealers = model.distributions.first.mean, len(pair.repairers)
    dealer = pair.repairer[lives.installed_by[rows]]
    found = dealer_lives(data, dealer, dealers, shape_of(model.weibull.later), first, model.mean_se)
    fitted = np.bincount(pair.repairer, minlength=dealers)
    blurred = "Without positions, differences between dealers look smaller than they are."
    for i in np.unique(dealer):
        unfailed = None if found.failures[i] else "None has failed yet, so there is only a lower limit."
        yield {
            "dealer": pair.repairers[i],
            "replacements": int(fitted[i]),
            "failures": int(np.ceil(found.failures[i] - 1e-6)),
            "expected_failures": found.expected[i],
            "q": found.q[i],
            "q_low": found.low[i],
            "q_high": found.high[i],
            "network_q": model.distributions.later.mean / first,
            "note": sentences(unfailed, blurred if pair.histories.ambiguous.any() else None),
            "shape": found.shape,
            "exact_failures": found.failures[i],
        }


def finish_dealers(dealers: pd.DataFrame, quality: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the dealers with their repair quality over all parts, and the table by part."""
    if quality.empty:
        return dealers, quality
    rows = []
    for dealer, own in quality.groupby("dealer"):
        failures, expected, shapes = own[["exact_failures", "expected_failures", "shape"]].to_numpy().T
        factors = relative_life(failures, expected, shapes) or (np.nan,) * 3
        rows.append((dealer, round(failures.sum()), expected.sum(), *factors))
    columns = ["dealer", "failures", "expected_failures", "relative_life", "relative_life_low", "relative_life_high"]
    overall = pd.DataFrame(rows, columns=columns)
    return dealers.merge(overall, how="outer", on="dealer"), quality.drop(columns=["shape", "exact_failures"])
