"""The places that hold stock: the dealers, and then the warehouse if there is one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.recurrent.histories import Flags, Ints
from pipeline.common.text import key_of
from pipeline.settings.stock import WarehouseSettings


@dataclass(frozen=True)
class Places:
    """A place's number is its column in the arrays of planning, which have a row for each part."""

    names: tuple[str, ...]
    is_warehouse: Flags
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, dealers: Sequence[str], warehouse: WarehouseSettings | None) -> "Places":
        if not warehouse:
            return cls(tuple(dealers), np.zeros(len(dealers), bool))
        name, taken = warehouse.name, set(map(key_of, dealers))
        while key_of(name) in taken:
            name += " (warehouse)"
        clash = f"The warehouse has a dealer's name, so it is called {name}. Give it its own name under [warehouse]."
        is_warehouse = np.arange(len(dealers) + 1) == len(dealers)
        return cls((*dealers, name), is_warehouse, (clash,) if name != warehouse.name else ())

    @property
    def dealers(self) -> slice:
        """The dealers' columns."""
        return slice(int((~self.is_warehouse).sum()))

    def numbers(self, names: pd.Series) -> Ints:
        """Return the place that each name means, or -1."""
        by_key = {key_of(name): number for number, name in enumerate(self.names)}
        codes, distinct = pd.factorize(names)
        return np.array([by_key.get(key_of(name), -1) for name in distinct], np.intp)[codes]

    def named(self, numbers: Ints) -> np.ndarray:
        return np.array(self.names, object)[numbers]

    def joined(self, at_dealers: np.ndarray, at_warehouse: np.ndarray) -> np.ndarray:
        """Return the dealers' columns, and the warehouse's after them if there is one."""
        return np.concatenate([at_dealers, at_warehouse[:, None]], axis=1) if self.is_warehouse.any() else at_dealers

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows with ``dealer`` and ``is_warehouse`` in place of the number in ``place``."""
        numbers = rows["place"].to_numpy(np.intp)
        labelled = rows.drop(columns="place")
        labelled["dealer"], labelled["is_warehouse"] = self.named(numbers), self.is_warehouse[numbers]
        return labelled
