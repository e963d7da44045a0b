"""The machines that will need parts in the coming year, and the moments of their demand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.forecast.frailty import Frailty
from estimators.recurrent.histories import Flags, Ints


@dataclass(frozen=True)
class MachinesAhead:
    """One model's machines in the coming year: those on the register in its order, and then planned deliveries.

    Attributes:
        dealer: Counted from 0.
        is_new: Whether it is yet to be delivered.
        count: How many machines the row stands for. Only a planned delivery differs from 1.
        use: Its further use after its record closes: by the as-of date, and by the end of each month.
        present: For each month, the probability that it is in service and comes to the dealer.
        on_record: The share of each month in which its repairs will be on record: 0 once its warranty has ended.
        use_cv: The relative error of its use, independent between machines.
        common_use_cv: The relative error of the use that all machines share.
        machine_years: The time that all are expected to be in service.
    """

    dealer: Ints
    is_new: Flags
    count: Array
    use: Array
    present: Array
    on_record: Array
    use_cv: Array
    common_use_cv: float
    machine_years: float

    def frailty(self, rows: Ints, machines: Frailty, dealers: Array) -> tuple[Array, Array]:
        """Return each row's frailty and its relative variance. A machine yet to be delivered has its dealer's."""
        new = self.dealer[self.is_new]
        return np.append(machines.mean[rows], dealers[new]), np.append(machines.error[rows], 0 * new + machines.spread)


@dataclass(frozen=True)
class Demand:
    """Replacements by dealer. The doubt that all dealers share is kept with the part, not here.

    Attributes:
        monthly: The expected number in each month.
        from_new: The year's expected number on machines yet to be delivered.
        on_record: The year's expected number that will be on record, such as warranty claims.
        chance: The year's variance at known rates.
        doubt: The year's variance from what is unknown of single machines: their use, frailty and presence.
    """

    monthly: Array
    from_new: Array
    on_record: Array
    chance: Array
    doubt: Array

    @classmethod
    def stacked(cls, demands: Sequence["Demand"]) -> "Demand":
        """Return them as one, with a new leading axis."""
        return cls(*(np.array([vars(each)[name] for each in demands]) for name in vars(demands[0])))

    def __add__(self, other: "Demand") -> "Demand":
        return Demand(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))

    def times(self, factor: Array | float) -> "Demand":
        """Return the demand at a rate that is ``factor`` times as high. Arrays may have a leading axis of parts."""
        each = np.asarray(factor)[..., None]
        from_new, on_record, chance = (values * each for values in (self.from_new, self.on_record, self.chance))
        return Demand(self.monthly * each[..., None], from_new, on_record, chance, self.doubt * each**2)


def demand_of(machines: MachinesAhead, monthly: Array, dispersion: Array | float, cv2: Array, dealers: int) -> Demand:
    """Add up single machines, given each one's monthly demand if it stays, and the relative variance of its rate."""
    expected = monthly * machines.present
    year, if_staying = expected.sum(axis=1), monthly.sum(axis=1)
    doubt = cv2 * year**2 + year * (if_staying - year)
    yearly = year * machines.is_new, (expected * machines.on_record).sum(axis=1), year * dispersion, doubt
    columns = np.column_stack([expected, *yearly]) * machines.count[:, None]
    cell = machines.dealer[:, None] * columns.shape[1] + np.arange(columns.shape[1])
    sums = np.bincount(cell.ravel(), columns.ravel(), dealers * columns.shape[1]).reshape(dealers, -1).astype(float)
    return Demand(sums[:, : -len(yearly)], *sums[:, -len(yearly) :].T)
