"""What the rows of parts tables and price lists add up to: each part's terms, under its newest number."""

from collections.abc import Collection, Iterable
from functools import cache

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, keys_of, stacked
from pipeline.records.findings import Kind
from pipeline.records.resolve.codes import Codes
from pipeline.records.resolve.doubted import Doubted, doubted
from pipeline.records.resolve.registers import REGISTERS, RegisterRows, overlay
from pipeline.records.resolve.successors import ANY_MODEL, Successors

KEY = ["model_key", "part_no_key"]
TERMS = [name for name in REGISTERS["parts"].names if name not in ("part_no", "model", "replaces", "replaced_by")]


class Catalogue:
    """Names are keys throughout.

    Attributes:
        rows: The statements that count: of a part's price breaks, the smallest.
        table: The ``TERMS`` by model and newest number. What that number leaves blank, a predecessor fills.
        price_list: The same by newest number alone, from the rows that name no model.
        models: The models that have a parts table.
        listed: The newest numbers in ``table`` and ``price_list``.
        numbers: Every part number that any parts table names.
    """

    def __init__(self, register: RegisterRows, codes: Codes, elsewhere: Collection[str], of_sales: Array) -> None:
        """``elsewhere`` are the part numbers that other tables name. ``of_sales`` marks the statements beside sales."""
        self.rows = _smallest_breaks(_without_selling_prices(register.statements, of_sales))
        self.successors = Successors(register.statements, codes, {*self.rows["part_no_key"], *elsewhere})
        self.numbers = {*self.rows["part_no_key"], *self.successors.superseded}
        names_no_model = self.rows["model_key"] == ANY_MODEL
        fitted, priced = self.rows[~names_no_model], self.rows[names_no_model]
        self.models = set(fitted["model_key"])
        self.table = self._under_newest(self._with_prices(fitted, priced) if len(priced) else fitted)
        self.price_list = (self._under_newest(priced) if len(priced) else self.table[:0]).droplevel("model_key")
        self.listed = {*self.table.index.get_level_values("part_no_key"), *self.price_list.index}

    def newest(self, model: str, part: str) -> str:
        return self.successors.path(model, part)[-1]

    def newest_of(self, models: Iterable[str], parts: Iterable[str]) -> Array:
        return np.array([*map(cache(self.newest), models, parts)], object)

    def terms(self, parts: pd.DataFrame) -> pd.DataFrame:
        """Add to pairs of model and part their ``TERMS``, ``discontinued``, and ``inferred`` if no table has them."""
        listed = parts.merge(self.table.reset_index(), how="left", indicator=True)
        inferred = listed.pop("_merge") == "left_only"
        if len(self.price_list):
            priced = self.price_list.reindex(listed["part_no_key"]).set_axis(listed.index)
            listed = listed.assign(**{name: listed[name].where(~inferred, priced[name]) for name in TERMS})
        ended = np.array([*map(self.successors.has_ended, listed["model_key"], listed["part_no_key"])], bool)
        return listed.assign(inferred=inferred, discontinued=ended)

    def doubts(self) -> list[Doubted]:
        return [*self.successors.doubts(), *self._other_currencies()]

    def _with_prices(self, fitted: pd.DataFrame, priced: pd.DataFrame) -> pd.DataFrame:
        """Repeat each row of a price list for the models that have its part. It wins until their own row changes."""
        newest = fitted[KEY].assign(part_no_key=self.newest_of(fitted["model_key"], fitted["part_no_key"]))
        pairs = pd.concat([fitted[KEY], newest]).drop_duplicates()
        repeated = priced.drop(columns="model_key").merge(pairs).assign(layout="")  # Its blanks clear nothing.
        first_listed = fitted["version"] == fitted.groupby([*KEY, "sender"])["version"].transform("min")
        fitted = fitted.assign(version=fitted["version"].mask(first_listed, -1))  # before any price list
        return stacked([fitted, repeated]).sort_values("version", kind="stable")

    def _under_newest(self, rows: pd.DataFrame) -> pd.DataFrame:
        # Where senders disagree, the top of the inbox wins, then the alphabet: never the order of arrival.
        rows = rows.sort_values("sender", ascending=False, kind="stable")
        table = overlay(rows, KEY, "sender", TERMS)
        if not self.successors.superseded:
            return table
        table = table.reset_index()
        old = table[table["part_no_key"].isin(self.successors.superseded)]
        paths = [*map(self.successors.path, old["model_key"], old["part_no_key"])]
        old = old.assign(newest=np.array([path[-1] for path in paths], object), steps=[len(path) for path in paths])
        old = old.sort_values(["steps", "part_no_key"])
        table = pd.concat([table.drop(index=old.index), old.assign(part_no_key=old["newest"])[table.columns]])
        return table.groupby(KEY, sort=False).first()

    def _other_currencies(self) -> list[Doubted]:
        """Prices are added up and weighed against each other, so all must be in the commonest currency."""
        if self.rows["currency"].nunique() < 2:
            return []
        prices = pd.concat([self.table.droplevel("model_key"), self.price_list])
        prices = prices.dropna(subset=["unit_cost", "currency"])
        usual = min(prices["currency"].mode(), default="")
        other = prices.loc[prices["currency"] != usual, ["currency"]].rename_axis("newest").reset_index()
        rows = self.rows.assign(newest=self.newest_of(self.rows["model_key"], self.rows["part_no_key"]))
        rows = rows.merge(other.drop_duplicates()).drop_duplicates("newest", keep="last")
        return doubted(Kind.CURRENCIES, rows, currency=rows["currency"], usual=usual)


def _without_selling_prices(rows: pd.DataFrame, of_sales: Array) -> pd.DataFrame:
    """A price beside the sales may be the selling price, so it counts only for a part that has no other."""
    if not of_sales.any():
        return rows
    priced_elsewhere = rows.loc[~of_sales & rows["unit_cost"].notna(), "part_no_key"]
    yields = of_sales & rows["part_no_key"].isin(priced_elsewhere)
    blanked = {name: rows[name].mask(yields) for name in ("unit_cost", "currency")}
    return rows.assign(**blanked, layout=rows["layout"].mask(yields, ""))  # With no layout, its blanks clear nothing.


def _smallest_breaks(rows: pd.DataFrame) -> pd.DataFrame:
    """Of a part's rows for several order quantities from one supplier, keep the one that any order may use."""
    if rows["min_order_qty"].isna().all():
        return rows
    least = rows["min_order_qty"].fillna(0)
    offer = [*(rows[name] for name in ("version", *KEY)), keys_of(rows["supplier"])]
    return rows[least == least.groupby(offer).transform("min")]
