"""The use that is on record at each place. It is bookkeeping, and owes nothing to the forecast.

Methods answer for *lines*: a table with a ``part_no`` and a ``place``, each pair at most once.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.recurrent.histories import Flags, Ints
from pipeline.planning.places import Places

_YEAR = 365
_YEARS_BACK = 3
"""A slow part's yearly use is the mean of so many years."""
_LEAST_DAYS = 90
"""A shorter record counts as this long, so that a week's use is not taken 52 times."""
_MOST_TIMES_USUAL = 20
"""A day's use above so many times the part's usual one is a slip or a campaign, and says nothing of a year."""


class RecordedUse:
    """A part counts at the place that fitted it, or at the machine's own dealer if the fitter is none of the places."""

    def __init__(self, use: pd.DataFrame, places: Places, as_of: pd.Timestamp) -> None:
        fitter = places.numbers(use["dealer"])
        place = np.where(fitter >= 0, fitter, places.numbers(use["owner"]))
        kept = (place >= 0) & (use["pieces"] > 0).to_numpy()
        self._places, self._as_of, self._place = places, as_of, place[kept]
        self._part, part_nos = pd.factorize(use["part_no"][kept])
        self._part_nos = pd.Index(np.asarray(part_nos, object))
        self._age = self.days_ago(use["used_on"][kept])
        self._pieces, self._doubt = use["pieces"].to_numpy(float)[kept], use["doubt"][kept]
        self._days = use["days"].to_numpy()[kept]

    def days_ago(self, days: pd.Series) -> Array:
        """Return how long before the as-of date each day lies."""
        return np.asarray((self._as_of.to_datetime64() - days.to_numpy("datetime64[ns]")) / np.timedelta64(1, "D"))

    def taken_since(self, lines: pd.DataFrame, days: pd.Series) -> Array:
        """Return the pieces that left each line's own shelf after its day. With no day, none did.

        A month's total is spread evenly over its days, and the share after the day is rounded to whole pieces.
        """
        return self._since(lines, days, self._place)

    def needed_since(self, lines: pd.DataFrame, days: pd.Series) -> Array:
        """As `taken_since`, but the warehouse answers for all places."""
        if not self._places.is_warehouse.any():
            return self.taken_since(lines, days)
        everywhere = self._since(lines, days, np.full(len(self._place), len(self._places.names) - 1))
        return np.where(self._places.is_warehouse[lines["place"]], everywhere, self.taken_since(lines, days))

    def slip_since(self, lines: pd.DataFrame, days: pd.Series) -> Array:
        """Return the most pieces that an extraordinary day took off each line's shelf after its day, or 0."""
        limit = self._limits(lines, days)
        slips = (self._pieces > self._ordinary) & (self._age < limit[self._part, self._place])
        largest = np.zeros(limit.shape)
        np.maximum.at(largest, (self._part[slips], self._place[slips]), self._pieces[slips])
        return self._of(lines, largest)

    def lately(self, lines: pd.DataFrame, days: int) -> Array:
        """Return the pieces used in the last so many days."""
        return self._of(lines, self._totals(self._pieces * (self._age < days)))

    def yearly(self, lines: pd.DataFrame) -> Array:
        """Return the pieces used a year: in the last year of the place's record, or over three if that gives more."""
        return self._of(lines, self._yearly)

    def yearly_requests(self, lines: pd.DataFrame) -> Array:
        """Return `yearly` in requests. The fewest pieces that a day ever took stand for one."""
        return np.asarray(self.yearly(lines) / self._by_part(lines, pd.Series(self._pieces).groupby(self._part).min()))

    def a_year_ago(self, lines: pd.DataFrame, days: int) -> Array:
        """Return the pieces used last year in the season that the next so many days will bring."""
        in_season = (self._age < _YEAR) & (self._age >= _YEAR - days)
        return self._of(lines, self._totals(self._ordinary * in_season))

    def usual_pieces(self, lines: pd.DataFrame) -> Array:
        """Return the pieces that a place usually takes on a day when it uses the part: 4 for a set of four."""
        return self._by_part(lines, self._usual)

    def is_on_record(self, lines: pd.DataFrame) -> Flags:
        """Return whether the line's place has any use on record, of whatever part."""
        return np.asarray(self._yearly.sum(axis=0)[lines["place"]] > 0)

    def yearly_everywhere(self, lines: pd.DataFrame) -> Array:
        """Return `yearly` for the whole network."""
        return np.asarray(self._yearly[self._rows(lines), self._places.dealers].sum(axis=1))

    def doubts(self, lines: pd.DataFrame, least_share: float) -> np.ndarray:
        """Return the doubt about a file that holds at least this share of the line's use in three years, or None."""
        recent = self._age < _YEARS_BACK * _YEAR
        doubted = np.flatnonzero(recent & self._doubt.notna().to_numpy())
        doubts = np.full((len(self._part_nos) + 1, len(self._places.names)), None, object)
        doubts[self._part[doubted], self._place[doubted]] = self._doubt.iloc[doubted].to_numpy(object)
        pieces = self._totals(self._pieces * recent * self._doubt.notna().to_numpy())
        doubts[pieces < least_share * self._totals(self._pieces * recent)] = None
        return self._of(lines, doubts)

    @cached_property
    def _usual(self) -> pd.Series:
        return pd.Series(self._pieces).groupby(self._part).quantile(0.5, interpolation="lower")

    @cached_property
    def _ordinary(self) -> Array:
        """The pieces of each row, with those of an extraordinary day cut to a usual day's."""
        usual = self._usual.to_numpy(float)[self._part]
        return np.where(self._pieces > _MOST_TIMES_USUAL * usual, usual, self._pieces)

    @cached_property
    def _yearly(self) -> Array:
        """Years are counted back from each place's newest use, so a dealer who reports late is not thought idle."""
        days_ago = pd.Series(self._age).groupby(self._place)
        newest, oldest = days_ago.transform("min").to_numpy(), days_ago.transform("max").to_numpy()
        rates = []
        for window in (_YEAR, _YEARS_BACK * _YEAR):
            years = np.clip(oldest - newest, _LEAST_DAYS, window) / _YEAR
            rates.append(self._totals(self._ordinary * (self._age - newest < window) / years))
        return np.asarray(np.maximum(*rates))

    def _totals(self, pieces: Array) -> Array:
        """Add up by part and place. The warehouse gets the sum of all, and a last row of zeros is for unused parts."""
        shape = len(self._part_nos) + 1, len(self._places.names)
        cell = np.ravel_multi_index((self._part, self._place), shape)
        totals = np.bincount(cell, pieces, shape[0] * shape[1]).reshape(shape)
        return np.where(self._places.is_warehouse, totals.sum(axis=1, keepdims=True), totals).astype(float)

    def _limits(self, lines: pd.DataFrame, days: pd.Series) -> Array:
        """Return by part and place how long ago the line's day is, and 0 where there is no line."""
        limit = np.zeros((len(self._part_nos) + 1, len(self._places.names)))
        limit[self._rows(lines), lines["place"]] = self.days_ago(days)
        return limit

    def _since(self, lines: pd.DataFrame, days: pd.Series, place: Ints) -> Array:
        limit = self._limits(lines, days)
        days_after = limit[self._part, place] - self._age
        later = days_after > 0
        pieces, share = self._pieces[later], days_after[later] / self._days[later]
        totals = np.zeros(limit.shape)
        np.add.at(totals, (self._part[later], place[later]), np.where(share < 1, np.round(pieces * share), pieces))
        return self._of(lines, totals)

    def _rows(self, lines: pd.DataFrame) -> Ints:
        return np.asarray(self._part_nos.get_indexer(lines["part_no"]))

    def _of(self, lines: pd.DataFrame, figures: np.ndarray) -> np.ndarray:
        return np.asarray(figures[self._rows(lines), lines["place"]])

    def _by_part(self, lines: pd.DataFrame, figures: pd.Series) -> Array:
        return np.asarray(np.append(figures.to_numpy(float), 1)[self._rows(lines)])
