"""The open findings that each count, each part's terms and each day's use rest on, in words for an order line."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from pipeline.common.text import sentences
from pipeline.records.arrays import Array
from pipeline.records.findings import Finding, Kind, in_words
from pipeline.records.meaning import tables
from pipeline.records.meaning.history import quantity_finding
from pipeline.records.meaning.supply import supply_findings
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Events
from pipeline.records.resolve.sales import Sales
from pipeline.records.resolve.successors import ANY_MODEL
from pipeline.records.status.holds import stored_findings

_ON_SUPPLY = {*tables.KINDS, Kind.CONFLICT, Kind.OTHER_TABLE}
_ON_USE = {Kind.RESTATED, Kind.REPEATED_SHEET, Kind.VOLUME, Kind.UNKNOWN_WORDS}
"""The findings about a file that bear on what is to be ordered, and on how many pieces were used."""
_EVERY_PLACE = ""


class Doubts:
    """A finding of an accepted file is no doubt."""

    def __init__(self, records: Resolution) -> None:
        self._records = records
        self._files = dict(zip(records.versions.table["load_id"], records.versions.table["file"], strict=True))
        stored = stored_findings(records.connection)
        self._stored = [
            finding for number in sorted(self._files) for finding in stored[number] if self._is_open(finding)
        ]
        self._said: dict[tuple[str, str], list[str]] = defaultdict(list)
        for finding, rows in supply_findings(records):
            if self._is_open(finding):
                self._note(finding, rows)
        on_supply = [finding for finding in self._stored if finding.kind in _ON_SUPPLY]
        sources = self._sources() if on_supply else {}
        for finding in (each for each in on_supply if each.load_id in sources):
            rows = sources[finding.load_id]
            rows = rows[(rows["place"] == finding.place) | (not finding.place)]
            self._note(finding, rows[rows["newest"].isin(self._parts(finding)) | (not finding.parts)])

    def on_counts(self, dealer_keys: Iterable[str], part_keys: Iterable[str]) -> Array:
        pairs = zip(dealer_keys, part_keys, strict=True)
        return np.array([sentences(*self._said.get(pair, ())) for pair in pairs], object)

    def on_terms(self, part_keys: pd.Series) -> Array:
        return self.on_counts([_EVERY_PLACE] * len(part_keys), part_keys)

    def on_use(self, repairs: Array, sales: Array) -> pd.Categorical:
        """Return one doubt, or none, for each of these rows of the repairs and then of the sales."""
        texts: dict[str, int] = {}
        codes = np.full(len(repairs) + len(sales), -1, np.int32)
        for finding, concerned in self._of_use(repairs, sales):
            codes[concerned] = texts.setdefault(self._in_words(finding), len(texts))
        return pd.Categorical.from_codes(codes, list(texts))

    def digest(self) -> str:
        """Return a text that changes with the doubts."""
        on_use = [self._in_words(finding) for finding in self._stored if finding.kind in _ON_USE]
        large = [finding.load_id for finding, _ in self._large_quantities()]
        return repr([sorted(each for each in self._said.items() if each[1]), sorted(set(on_use)), large])

    def _of_use(self, repair_rows: Array, sale_rows: Array) -> Iterator[tuple[Finding, Array]]:
        """Yield each finding with the places that it concerns among all these rows."""
        records, repairs, sales = self._records, self._records.repairs, self._records.sales
        for finding in (each for each in self._stored if each.kind in _ON_USE):
            repaired = self._concerns(finding, repairs, repair_rows, records.part_keys)
            sold = self._concerns(finding, sales, sale_rows, sales.part_keys)
            yield finding, np.flatnonzero(np.append(repaired, sold))
        for finding, large in self._large_quantities():
            yield finding, np.flatnonzero(np.isin(repair_rows, large.index))

    def _concerns(self, finding: Finding, log: Events | Sales, rows: Array, part_keys: Array) -> Array:
        """Mark the rows of a log that are in the finding's file, and of its parts if it names any."""
        concerned = (self._records.versions.table["load_id"] == finding.load_id).to_numpy()[log.version[rows]]
        if finding.parts:
            concerned &= pd.Index(part_keys).isin(self._parts(finding))[log.part[rows]]
        return np.asarray(concerned)

    def _large_quantities(self) -> Iterator[tuple[Finding, pd.DataFrame]]:
        large = self._records.large_quantities
        for _, own in large.groupby(self._records.repairs.version[large.index.to_numpy(int)]):
            if self._is_open(finding := quantity_finding(self._records, own, sure=False)):
                yield finding, own

    def _is_open(self, finding: Finding) -> bool:
        return finding.load_id not in self._records.decisions.accepted

    def _in_words(self, finding: Finding) -> str:
        file = self._files[finding.load_id]
        return f"{file}: {in_words(finding, file, file)[0]}"

    def _note(self, finding: Finding, rows: pd.DataFrame) -> None:
        text = self._in_words(finding)
        for pair in set(zip(rows["dealer_key"], rows["newest"], strict=True)):
            self._said[pair].append(text)

    def _parts(self, finding: Finding) -> Array:
        keys = [self._records.codes.key("part", part) for part in finding.parts]
        return self._records.catalogue.newest_of([ANY_MODEL] * len(keys), keys)

    def _sources(self) -> dict[int | None, pd.DataFrame]:
        """Return by load the ``dealer_key`` and ``newest`` number that rest on it, and on which ``place`` in it.

        A part's terms rest on the last file that has each of its rows, so that a mended file ends the doubt.
        """
        records, catalogue = self._records, self._records.catalogue
        terms = catalogue.rows.drop_duplicates(["model_key", "part_no_key", "sender", "layout"], keep="last")
        terms = terms.sort_values("row_id")
        at, version = records.versions.contents("parts").pairs(terms["row_id"].to_numpy())
        terms = terms.assign(
            version=pd.Series(version).groupby(at).max().to_numpy(),
            dealer_key=_EVERY_PLACE,
            newest=catalogue.newest_of(terms["model_key"], terms["part_no_key"]),
        )
        frames = [each for each in (terms, records.stock.sources, records.orders.lines) if len(each)]
        if not frames:
            return {}
        rows = pd.concat([each[["dealer_key", "newest", "version", "place"]] for each in frames])
        return dict(iter(rows.groupby(records.versions.table["load_id"].to_numpy()[rows["version"].to_numpy(int)])))
