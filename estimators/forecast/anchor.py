"""The recent record sets the rate. The age model supplies only the change, as far as it has earned that.

    next year = the recent rate × the coming use × (the change that the model predicts) ^ w

The change is the model's rate for next year over its own rate for the recent months. The *trust* w runs from 0 to 1.
To learn it, the same formula is applied at each of the last few years' ends, and compared with what followed. Either
the model holds, so that w = 1 and only chance is left, or rates also move for other reasons and w may be anything. One
part's past says little, so all parts of a catalogue share one trust.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.arrays import ratio
from estimators.distributions import Array, Numbers
from estimators.forecast.mixture import learn_weights, log_negative_binomial, posterior
from estimators.recurrent.histories import Flags

_PARTIAL_TRUSTS = np.linspace(0, 1, 5)
TRUSTS = np.append(_PARTIAL_TRUSTS, 1)
"""The values of w. The last is the case that the model holds. Before the catalogue has spoken, all are as likely."""
_OTHER_MOVES = np.array([0.1, 0.2, 0.4, 0.8])
"""Where the model does not hold: the coefficients of variation that a year's rate may have around the forecast."""
_ODD_SHARE = 0.1
"""Of quarters, which may bring any count, such as the edge of a campaign. Those say nothing of w."""
_UNTESTED_PARTS = 0.5
"""The say of a part with no past in the catalogue's trust. It matters only in a catalogue of a few parts."""
_PARTS_A_VOTE = 30
"""The average of so many parts counts as one opinion on the trust that all share."""
_YEARS_TESTED = 4
RECENT_YEARS = 0.5
"""The change is measured from the model's rate over so long a time. A test of the model needs as much before it."""


@dataclass(frozen=True)
class Record:
    """One part's past, with a row for each machine model and a column for each period, oldest first.

    Attributes:
        years: The length of each period.
        failures: Those that come together count once.
        expected: What the age model expects, up to a constant factor.
        use: The machines' use, times the part's season.
    """

    years: Array
    failures: Array
    expected: Array
    use: Array

    @property
    def years_ago(self) -> Array:
        """The time from the middle of each period to the as-of date."""
        return np.asarray(np.cumsum(self.years[::-1])[::-1] - self.years / 2)

    def without(self, periods: slice) -> "Record":
        """Return the record as if these periods were not on it."""
        kept = np.ones(len(self.years))
        kept[periods] = 0
        return Record(self.years, self.failures * kept, self.expected * kept, self.use * kept)

    def model_rates(self, periods: Flags, otherwise: Numbers = 0.0) -> Array:
        """Return for each machine model the failures that the age model expects of a unit of use in these periods."""
        return ratio((self.expected * periods).sum(axis=1), (self.use * periods).sum(axis=1), otherwise)

    def newest(self, years: float) -> Flags:
        """Mark each machine model's last so many years on record. They end early if its records do."""
        ago = self.years_ago
        last = np.where(self.use > 0, ago - self.years / 2, np.inf).min(axis=1, keepdims=True)
        return np.asarray(ago <= last + np.maximum(years, self.years / 2))

    def without_change(self, modelled: Array, use: Array, years: float) -> float:
        """Return what ``use`` would bring at the model's rates of the last ``years``, in place of ``modelled``."""
        return float(self.model_rates(self.newest(years), ratio(modelled, use)) @ use)


@dataclass(frozen=True)
class Anchored:
    """The failures expected, and the relative variance that comes from the doubt about w."""

    expected: float
    cv2: float
    trust: float


def blend(unchanged: Numbers, modelled: Numbers, trust: Numbers) -> Array:
    """Return unchanged × (modelled / unchanged) ^ trust."""
    return np.asarray(np.power(unchanged, np.subtract(1, trust)) * np.power(modelled, trust))


def anchored(unchanged: float, modelled: float, chance: Array) -> Anchored:
    """Weigh the failures expected without and with the model's change, given the chance of each of ``TRUSTS``.

    One failure is added to both, since a recent rate of nearly 0 would otherwise cancel any change.
    """
    trust = float(chance @ TRUSTS)
    log_change = np.log((modelled + 1) / (unchanged + 1))
    cv2 = np.expm1(chance @ (TRUSTS - trust) ** 2 * log_change**2)
    return Anchored(float(blend(unchanged + 1, modelled + 1, trust)) - 1, float(cv2), trust)


def trust_evidence(record: Record) -> Array:
    """Return the log-likelihood of each of ``TRUSTS``, from forecasts made at the ends of the last years."""
    quarter = (4 * record.years_ago).astype(np.intp)
    moves = np.append(_OTHER_MOVES, 0)
    evidence = sum(_hindcast(record, quarter - 4 * back, moves) for back in range(1, _YEARS_TESTED + 1))
    by_trust_and_move = np.asarray(evidence)
    with_other_moves = special.logsumexp(by_trust_and_move[:, :-1], axis=1) - np.log(len(_OTHER_MOVES))
    return np.append(with_other_moves, by_trust_and_move[-1, -1])


def _hindcast(record: Record, quarters_before: np.ndarray, moves: Array) -> Array:
    """Return by trust and size of other moves the log-likelihood of the four quarters after an origin.

    ``quarters_before`` counts each period's quarter back from that origin. Machine models that came later are left out.
    """
    before = (quarters_before >= 0) & (quarters_before < 4)
    after = quarters_before[:, None] == np.arange(-4, 0)
    rates = record.model_rates(before)
    if not (rates > 0).any() or record.years @ before < RECENT_YEARS - 1e-6:
        return np.zeros((len(_PARTIAL_TRUSTS), len(moves)))
    failures, expected = (by_model[rates > 0].sum(axis=0) for by_model in (record.failures, record.expected))
    seen = failures @ before + 0.5
    forecast = (
        blend(rates @ record.use @ after, expected @ after, _PARTIAL_TRUSTS[:, None]) * seen / (expected @ before)
    )
    # The four quarters share the year's error. Giving each four times its variance counts it only once.
    shape = 1 / (4 * (moves**2 + 1 / seen))
    usual = log_negative_binomial(failures @ after, forecast[:, None], shape[:, None])
    odd = log_negative_binomial(failures @ after, forecast.mean(axis=0), 1)
    return np.asarray(np.logaddexp(usual + np.log1p(-_ODD_SHARE), odd + np.log(_ODD_SHARE)).sum(axis=2))


def learn_trust(parts: Sequence[Array]) -> Array:
    """Return the chance of each of ``TRUSTS``, averaged over the parts, from each one's :func:`trust_evidence`.

    A model is tested on the failures that it was fitted to, which flatters it. So the average also takes in a further
    part that has no past, and a single part cannot earn full trust.

    In a large catalogue the majority prevails. A wearing part whose rate has wandered votes for 0 however good its
    model is, because the model expects less of the positions that were just renewed.
    """
    evidence = np.array([*parts, np.zeros(len(TRUSTS))])
    weights = learn_weights(evidence, np.full(len(TRUSTS), 1 / len(TRUSTS)))
    say = [*np.ones(len(parts)), _UNTESTED_PARTS]
    chance = np.average(posterior(evidence, weights), axis=0, weights=say)
    votes = max(len(parts) / _PARTS_A_VOTE, 1)
    return posterior(votes * np.log(chance), np.ones(len(TRUSTS)))
