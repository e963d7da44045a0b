"""The stored rows of some loads, with the registers against which they are read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.common.text import key_of
from pipeline.database.tables.records import LoadState
from pipeline.records.arrays import Array
from pipeline.records.decisions import Decisions, is_named
from pipeline.records.resolve.catalogue import Catalogue
from pipeline.records.resolve.codes import Codes
from pipeline.records.resolve.events import Events, Names, Verdict
from pipeline.records.resolve.registers import NO_DEALER, REGISTERS, Machines, RegisterRows
from pipeline.records.resolve.sales import Sales
from pipeline.records.store.file_versions import FileVersions


class Stored:
    """What every step of resolution starts from. The steps write their verdicts into the events and the sales.

    Attributes:
        machines: The register, with ``model`` and ``dealer`` spelt out.
        places: The keys of the dealers who have machines or sales, or with no register a log, and of the warehouse.
        estimates: The experts' rows in force, with ``part_no_key`` the newest number's.
        dealer_keys, part_keys: What the events' ``dealer`` and ``part`` point into. ``find_parts`` fills the second.
        machine_dealer: By row of the register, and last for no machine, a place in ``dealer_keys``.
        senders: The same by file version, and -1 for the top of the inbox.
        dealer_names, model_names, part_names: The one spelling of each key.
    """

    def __init__(self, connection: Connection, load_ids: Sequence[int], decisions: Decisions) -> None:
        self.connection, self.decisions, self.codes = connection, decisions, Codes(decisions.aliases)
        self.versions, self.names = FileVersions(connection, load_ids), Names(connection, self.codes)
        table = self.versions.table
        table["accepted"] = table["load_id"].isin(decisions.accepted)
        table["legacy"] = table["state"] == LoadState.LEGACY
        table["per_period"] = np.array([is_named(file, decisions.use_per_period) for file in table["file"]], bool)
        self.readings = Events(connection, self.versions, "readings")
        self.repairs = Events(connection, self.versions, "repairs")
        self.registers = {kind: RegisterRows(connection, self.versions, kind, self.codes) for kind in REGISTERS}
        self.register = Machines(self.registers["machines"], self._newest_records)
        self.places = {*self.register.table["dealer_key"], key_of(decisions.warehouse)} - {""}
        self.sales = Sales(connection, self.versions, self.names, self.places)
        self.places |= self.sales.dealer_names.keys()
        if self.register.table.empty:
            self.places |= self._workshops()
        self._in_logs = self.sales.spellings | self._parts_in_repairs()
        elsewhere = (register.sent.get("part_no_key", ()) for register in self.registers.values())
        parts = self.registers["parts"]
        of_sales = self.sales.stand_beside(parts.statements)
        self.catalogue = Catalogue(parts, self.codes, set(self._in_logs).union(*elsewhere), of_sales)
        self._choose_spellings()
        self.machines = self.register.table.assign(
            model=self.register.table["model_key"].map(self.model_names),
            dealer=self.register.table["dealer_key"].map(self.dealer_names),
        )
        self.estimates = self._estimates(self.registers["experts"])
        self.dealer_keys = pd.Index(sorted(self.dealer_names))
        self.nobody = self.dealer_keys.get_loc(key_of(NO_DEALER))
        self.machine_dealer = np.append(self.dealer_keys.get_indexer(self.machines["dealer_key"]), self.nobody)
        self.senders = self.dealer_keys.get_indexer(self.versions.table["sender"])
        self.part_keys: Array = np.zeros(0, object)
        self.sales.link(self.catalogue, self.dealer_keys)

    def is_in(self, events: Events, rows: Array, *marks: str) -> Array:
        """Tell which of the sorted rows are in a file that is ``accepted``, ``legacy`` or ``per_period``."""
        marked = np.flatnonzero(self.versions.table[list(marks)].any(axis="columns"))
        return np.asarray(events.contents.times(rows, marked) > 0)

    def where(self, events: Events | Sales, row: int) -> tuple[int, str, int]:
        """Return the active load that first has a row, and the sheet and line on which the row first came."""
        rows = np.array([row])
        load_id = self.versions.table["load_id"][events.version[row]]
        return int(load_id), events.blocks.origin(rows, "place")[0], int(events.blocks.cells(rows, ["line"]).iat[0, 0])

    def known_parts(self) -> set[str]:
        """Return the keys of the parts that the catalogue, a repair, a sale or an expert names."""
        used = self.repairs.having(Verdict.ACCEPTED, Verdict.NO_MACHINE)
        repaired = self.part_keys[pd.unique(self.repairs.part[used])]
        return {*self.catalogue.listed, *repaired, *self.sales.part_keys, *self.estimates["part_no_key"]}

    def repaired_parts(self, chosen: Array) -> pd.DataFrame:
        """Return the distinct ``model_key`` and ``part_no_key`` of the chosen repairs."""
        model, models = pd.factorize(self.machines["model_key"])
        pairs = pd.unique(model[self.repairs.machine[chosen]] * len(self.part_keys) + self.repairs.part[chosen])
        model, part = np.divmod(pairs, max(len(self.part_keys), 1))
        return pd.DataFrame({"model_key": models[model], "part_no_key": self.part_keys[part]})

    def _newest_records(self, machine_keys: set[str]) -> pd.DataFrame:
        wanted = pd.Index(self.names.machine_key).isin(machine_keys)
        frames = []
        for events in (self.readings, self.repairs):
            rows = np.flatnonzero(wanted[events.machine_name] & (events.version >= 0))
            sender = self.versions.table["sender"].to_numpy()[events.version[rows]]
            keys = self.names.machine_key[events.machine_name[rows]]
            frames.append(pd.DataFrame({"machine_id_key": keys, "sender": sender, "day": events.day[rows]}))
        return pd.concat(frames).groupby(["machine_id_key", "sender"], as_index=False).max()

    def _workshops(self) -> set[str]:
        """Return the senders of repairs. The top of the inbox is a place only if no other is known."""
        senders = set(self.versions.table["sender"].iloc[self.repairs.contents.versions])
        return {key_of(NO_DEALER)} if senders == {""} and not self.places else senders - {""}

    def _parts_in_repairs(self) -> dict[str, str]:
        """Return a spelling for the key of each part that a repair names."""
        used = np.flatnonzero(self.versions.contents("names").first_version(len(self.names.spelling)) >= 0)
        return dict(sorted(zip(self.names.part_key[used], self.names.spelling[used], strict=True), reverse=True))

    def _choose_spellings(self) -> None:
        """Of the tables that spell a name, the last one here wins."""

        def spelt_in(column: str, *kinds: str) -> dict[str, str]:
            return {key: text for kind in kinds for key, text in self.registers[kind].spellings(column).items()}

        folders = self.versions.loads.dropna(subset="dealer").sort_values("dealer", ascending=False)
        self.dealer_names = self.sales.dealer_names | spelt_in("dealer", "plans", "purchase_orders", "inventory")
        self.dealer_names |= dict(zip(folders["sender"], folders["dealer"], strict=True))
        self.dealer_names |= spelt_in("dealer", "machines") | {key_of(NO_DEALER): NO_DEALER}
        if warehouse := self.decisions.warehouse:
            self.dealer_names[key_of(warehouse)] = self.dealer_names.get(key_of(warehouse)) or warehouse
        self.model_names = spelt_in("model", "experts", "parts", "machines")
        self.part_names = self.codes.spelt("part", self.catalogue.successors.spellings | self._in_logs)
        self.part_names |= spelt_in("part_no", "experts")
        self.part_names |= self.registers["parts"].spellings("part_no", "replaces", "replaced_by")

    def _estimates(self, register: RegisterRows) -> pd.DataFrame:
        """An estimate for the newest number wins over one for a superseded number."""
        rows = register.statements
        newest = [self.catalogue.newest(*pair) for pair in zip(rows["model_key"], rows["part_no_key"], strict=True)]
        rows = rows.assign(direct=rows["part_no_key"] == newest, newest=np.array(newest, object))
        rows = rows.sort_values(["direct", "part_no_key", "sender"], ascending=[True, True, False], kind="stable")
        rows = rows.drop_duplicates(["expert_key", "model_key", "newest"], keep="last")
        return rows.assign(part_no_key=rows["newest"], expert=rows["expert_key"].map(register.spellings("expert")))
