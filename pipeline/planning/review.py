"""A last look at every order, whatever made it. It compares with the records, and never with the forecast.

Each check returns a sentence or None for each of the lines that have something to order. The limits are judgements.
They were checked against the demo and simulated fleets, where few lines may pass them.
"""

import numpy as np
import pandas as pd

from estimators.distributions import Array
from pipeline.common.text import counted
from pipeline.planning.notes import joined_notes, where_given
from pipeline.planning.places import Places
from pipeline.planning.supply import Supply
from pipeline.planning.use import RecordedUse

_MOST_YEARS, _SPARE_REQUESTS = 2, 4
"""A line may hold so many years of use, and so many requests more: a rare part is stocked before it is first used."""
_MULTIPLIED = 3
"""A total or a price has multiplied once it is so many times what it was."""
_SEASON_DAYS, _LEAST_RISE_YEARS = 182, 0.25
"""A total may rise by what the coming half-year took last year, and always by a quarter of a year's use."""
_SHARE_OF_RISE = 0.9
"""Of a total that has multiplied, the lines that make up this share of the rise are marked."""
_DOUBTED_SHARE = 0.2
"""A line rests on a file of repairs or sales that holds this share of its use."""


def reviewed(lines: pd.DataFrame, supply: Supply, places: Places, use: RecordedUse) -> pd.DataFrame:
    """Return the lines with ``needs_review`` and ``review_reason``.

    ``lines`` are the orders, with the ``doubt`` about each count, the ``min_stock`` that the settings ask for, and the
    ``trusted_`` columns of the list before.
    """
    reasons = pd.Series(None, lines.index, object)
    if (is_ordered := lines["order_qty"] > 0).any():
        ordered = lines[is_ordered]
        terms = supply.of(ordered["part_no"])
        found = [
            _years_of_use(ordered, use, pd.Series(supply.unit_cost).dropna().median()),
            _slip_since_count(ordered, use),
            _multiplied_price(ordered),
            _multiplied_total(lines, use)[is_ordered],
            ordered["doubt"].to_numpy(object),
            terms.doubt,
            use.doubts(ordered, _DOUBTED_SHARE),
            np.where(terms.discontinued, "The part is no longer available: find what replaces it.", np.array(None)),
        ]
        own = joined_notes(*map(where_given, found))
        reasons[is_ordered] = np.where(pd.notna(own), own, _passed_on(ordered, pd.notna(own), places))
    return lines.assign(needs_review=reasons.notna(), review_reason=reasons)


def review_notes(summary: pd.DataFrame) -> np.ndarray:
    """Return for each row of the summary what it must say of the lines that need review."""
    marked = summary["review_lines"] > 0
    said = (f"Review {counted(int(lines), 'order line')} before ordering." for lines in summary["review_lines"][marked])
    return joined_notes((marked, said))


def _years_of_use(lines: pd.DataFrame, use: RecordedUse, typical_price: float) -> np.ndarray:
    """Compare each line with its place's use, or with the network's if the place has sent no repairs at all.

    A line that costs less than one piece of a typical part, such as a box of washers, may last any time.
    """
    quantity, is_on_record = lines["order_qty"].to_numpy(), use.is_on_record(lines)
    yearly = np.where(is_on_record, use.yearly(lines), use.yearly_everywhere(lines))
    allowed = _MOST_YEARS * yearly + _SPARE_REQUESTS * use.usual_pieces(lines) + lines["min_stock"].to_numpy()
    too_many = (quantity > allowed) & ~(lines["order_value"] < typical_price).to_numpy()
    where = np.where(is_on_record, "here", "in the whole network")
    return joined_notes((too_many, map(_in_years, quantity[too_many], yearly[too_many], where[too_many])))


def _in_years(quantity: float, yearly: float, where: str) -> str:
    if not yearly:
        found = f"{quantity:,.0f} pieces are ordered of a part with no recent use on record {where}."
    else:
        rate = f"{yearly:,.0f}" if yearly >= 1 else f"{yearly:.1f}"
        found = (
            f"{quantity:,.0f} pieces would last {quantity / yearly:,.0f} years: about {rate} a year are used {where}."
        )
    return f"{found} Check the pack size, the minimum order, the lead time and the count."


def _slip_since_count(lines: pd.DataFrame, use: RecordedUse) -> np.ndarray:
    """A mistyped quantity is taken off the count like any other, and so empties the shelf."""
    pieces = use.slip_since(lines, lines["counted_on"])
    slipped = pieces > 0
    sentence = "{:,.0f} pieces were used at once after the count, where {:,.0f} are usual. Check that quantity."
    return joined_notes((slipped, map(sentence.format, pieces[slipped], use.usual_pieces(lines)[slipped])))


def _multiplied_price(lines: pd.DataFrame) -> np.ndarray:
    now, before = lines["unit_cost"], lines["trusted_cost"]
    risen = (before > 0) & (now >= _MULTIPLIED * before)
    sentence = "The unit cost is {:,.2f}, and was {:,.2f} in an earlier list. Check the price and its unit."
    return joined_notes((risen, map(sentence.format, now[risen], before[risen])))


def _multiplied_total(lines: pd.DataFrame, use: RecordedUse) -> np.ndarray:
    """Compare each place's list with the one before, plus all that was used since, over the lines that both know.

    Both are valued at the earlier prices, so that only quantities are compared. With no prices, pieces are.
    """
    reasons = pd.Series(None, lines.index, object)
    both = lines[lines["trusted_qty"].notna() & lines["order_qty"].notna()]
    if both.empty:
        return reasons.to_numpy()
    price = both["trusted_cost"].fillna(both["unit_cost"])
    price = price.fillna(price.median() if price.notna().any() else 1)
    season = np.maximum(use.a_year_ago(both, _SEASON_DAYS), _LEAST_RISE_YEARS * use.yearly(both))
    values = pd.DataFrame(
        {
            "now": price * both["order_qty"],
            "before": price * both["trusted_qty"],
            "explained": price * (both["trusted_qty"] + use.needed_since(both, both["trusted_on"])),
            "season": price * (season + use.usual_pieces(both) * (both["order_qty"] > 0)),
        }
    )
    for _, own in values.groupby(both["place"]):
        total = own.sum()
        if total["now"] >= _MULTIPLIED * total["explained"] and total["now"] > total["explained"] + total["season"]:
            rise = (own["now"] - own["explained"]).clip(lower=0)
            reasons[rise.index[_largest(rise.to_numpy())]] = _risen(total["now"], total["before"])
    return reasons.to_numpy()


def _largest(rise: Array) -> Array:
    """Mark the largest values, until they make up `_SHARE_OF_RISE` of the sum."""
    falling = np.sort(rise)[::-1]
    return np.asarray(rise >= falling[np.searchsorted(np.cumsum(falling), _SHARE_OF_RISE * rise.sum())])


def _risen(now: float, before: float) -> str:
    change = (
        f"is {now / before:,.0f} times as large as an earlier one" if before else "follows one with nothing to order"
    )
    return (
        f"This list {change}, and the recorded use does not explain that. This line is among the causes: "
        "check its count and its terms, and any new plans or settings."
    )


def _passed_on(lines: pd.DataFrame, is_marked: np.ndarray, places: Places) -> np.ndarray:
    """The warehouse's line is in doubt if half of it or more is for dealers' lines that are."""
    at_warehouse = places.is_warehouse[lines["place"]]
    marked = (lines["order_qty"] * (is_marked & ~at_warehouse)).groupby(lines["part_no"]).transform("sum")
    rests_on_them = at_warehouse & (2 * marked >= lines["order_qty"])
    return joined_notes((rests_on_them, "It supplies a dealer's order of this part that needs review."))
