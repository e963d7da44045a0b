"""From the stored rows of some loads to the records that count. Nothing is written here."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.common.text import key_of
from pipeline.intake import looks_destroyed
from pipeline.records.arrays import NO_DAY, Array, days_of, each_text
from pipeline.records.resolve.corrections import apply_corrections, restore_revisions
from pipeline.records.resolve.duplicates import merge_duplicates
from pipeline.records.resolve.events import Events, Names, Verdict
from pipeline.records.resolve.registers import NO_DEALER, Catalogue, Machines, RegisterRows
from pipeline.records.store.file_versions import FileVersions


class Resolution:
    """The verdict on every row, and the registers in force.

    Attributes:
        machines: The register, with ``model`` and ``dealer`` spelt out.
        estimates: The experts' rows in force, with ``part_no_key`` the newest number's.
        dealer_keys, part_keys: What the events' ``dealer`` and ``part`` point into.
        dealer_names, model_names, part_names: The one spelling of each key.
    """

    def __init__(self, connection: Connection, load_ids: Sequence[int]) -> None:
        self.versions, self.names = FileVersions(connection, load_ids), Names(connection)
        self.readings = Events(connection, self.versions, "readings")
        self.repairs = Events(connection, self.versions, "repairs")
        self.registers = [RegisterRows(connection, self.versions, kind) for kind in ("machines", "parts", "experts")]
        machine_rows, part_rows, expert_rows = self.registers
        register = Machines(machine_rows, self._newest_records)
        self.catalogue = Catalogue(part_rows)
        self._choose_spellings()
        self.machines = register.table.assign(
            model=register.table["model_key"].map(self.model_names),
            dealer=register.table["dealer_key"].map(self.dealer_names),
        )
        self.estimates = self._estimates(expert_rows)
        self.dealer_keys = pd.Index(sorted(self.dealer_names))
        self.nobody = self.dealer_keys.get_loc(key_of(NO_DEALER))
        self.machine_dealer = np.append(self.dealer_keys.get_indexer(self.machines["dealer_key"]), self.nobody)
        self.senders = self.dealer_keys.get_indexer(self.versions.table["sender"])

        for events in (self.readings, self.repairs):
            events.sender = np.append(self.senders, -1).astype(np.int32)[events.version]
        restore_revisions(self.repairs)
        apply_corrections(self.repairs, self.names, register, self.dealer_keys)
        for events in (self.readings, self.repairs):
            events.machine = register.numbers(self.names.key)[events.machine_name]
            events.dealer = self.machine_dealer.astype(np.int32)[events.machine]
            np.copyto(events.dealer, events.sender, where=events.sender >= 0)
        part_verdicts = self._find_parts()
        for events in (self.readings, self.repairs):
            merge_duplicates(events, self.names, self.machine_dealer)
        self._judge(part_verdicts)

    def newest_day(self) -> int:
        """Return the day of the newest reading, repair or past commissioning, or ``NO_DAY``."""
        commissioned = days_of(self.machines["commissioned_on"])
        days = [commissioned[commissioned <= np.datetime64(date.today()).astype(int)]]
        days += [events.day[events.having(Verdict.ACCEPTED)] for events in (self.readings, self.repairs)]
        return max(int(values.max(initial=NO_DAY)) for values in days)

    def repaired_parts(self, chosen: Array) -> pd.DataFrame:
        """Return the distinct ``model_key`` and ``part_no_key`` of the chosen repairs."""
        model, models = pd.factorize(self.machines["model_key"])
        pairs = pd.unique(model[self.repairs.machine[chosen]] * len(self.part_keys) + self.repairs.part[chosen])
        model, part = np.divmod(pairs, max(len(self.part_keys), 1))
        return pd.DataFrame({"model_key": models[model], "part_no_key": self.part_keys[part]})

    def _newest_records(self, machine_keys: set[str]) -> pd.DataFrame:
        wanted = pd.Index(self.names.key).isin(machine_keys)
        frames = []
        for events in (self.readings, self.repairs):
            rows = np.flatnonzero(wanted[events.machine_name] & (events.version >= 0))
            sender = self.versions.table["sender"].to_numpy()[events.version[rows]]
            keys = self.names.key[events.machine_name[rows]]
            frames.append(pd.DataFrame({"machine_id_key": keys, "sender": sender, "day": events.day[rows]}))
        return pd.concat(frames).groupby(["machine_id_key", "sender"], as_index=False).max()

    def _choose_spellings(self) -> None:
        machine_rows, part_rows, expert_rows = self.registers
        folders = self.versions.loads.dropna(subset="dealer").sort_values("dealer", ascending=False)
        self.dealer_names: dict[str, str] = dict(zip(folders["sender"], folders["dealer"], strict=True))
        self.dealer_names |= machine_rows.spellings("dealer") | {key_of(NO_DEALER): NO_DEALER}
        self.model_names = (
            expert_rows.spellings("model") | part_rows.spellings("model") | machine_rows.spellings("model")
        )
        used = np.flatnonzero(self.versions.contents("names").first_version(len(self.names.key)) >= 0)
        in_repairs = dict(sorted(zip(self.names.key[used], self.names.spelling[used], strict=True), reverse=True))
        self.part_names = in_repairs | expert_rows.spellings("part_no") | part_rows.spellings("part_no", "replaces")

    def _estimates(self, register: RegisterRows) -> pd.DataFrame:
        """An estimate for the newest number wins over one for a superseded number."""
        rows = register.statements
        newest = [self.catalogue.newest(*pair) for pair in zip(rows["model_key"], rows["part_no_key"], strict=True)]
        rows = rows.assign(direct=rows["part_no_key"] == newest, newest=np.array(newest, object))
        rows = rows.sort_values(["direct", "part_no_key", "sender"], ascending=[True, True, False], kind="stable")
        rows = rows.drop_duplicates(["expert_key", "model_key", "newest"], keep="last")
        return rows.assign(part_no_key=rows["newest"], expert=rows["expert_key"].map(register.spellings("expert")))

    def _find_parts(self) -> Array:
        """Give each repair its part's newest number, and return what the catalogue says to it."""
        repairs, names = self.repairs, self.names
        model, models = pd.factorize(np.append(self.machines["model_key"].to_numpy(object), ""))
        pair, pairs = pd.factorize(model[repairs.machine] * len(names.key) + repairs.part_name % len(names.key))
        listed = set(self.catalogue.table.index)
        newest, verdicts = [], []
        for number, name in zip(*np.divmod(pairs, len(names.key)), strict=True):
            newest.append(self.catalogue.newest(models[number], names.key[name]))
            if (models[number], newest[-1]) in listed:
                verdicts.append(Verdict.ACCEPTED)
            elif names.key[name] not in self.catalogue.numbers and looks_destroyed(names.spelling[name]):
                verdicts.append(Verdict.DESTROYED_PART)
            else:
                verdicts.append(Verdict.NO_PART if models[number] in self.catalogue.models else Verdict.ACCEPTED)
        part, self.part_keys = pd.factorize(np.array(newest, object), sort=True)
        repairs.part = part.astype(np.int32)[pair]
        return np.asarray(np.array(verdicts, np.int8)[pair])

    def _judge(self, part_verdicts: Array) -> None:
        for events in (self.readings, self.repairs):
            unknown = np.flatnonzero(events.having(Verdict.ACCEPTED) & (events.machine < 0))
            spellings = pd.Series(self.names.spelling[events.machine_name[unknown]])
            destroyed = each_text(spellings, looks_destroyed, False, bool)
            events.verdict[unknown] = np.where(destroyed, Verdict.DESTROYED_MACHINE, Verdict.NO_MACHINE)
        repairs = self.repairs
        first = np.append(days_of(self.machines["commissioned_on"]), np.int32(NO_DAY))[repairs.machine]
        last = np.append(days_of(self.machines["retired_on"]), np.int32(NO_DAY))[repairs.machine]
        judged = repairs.having(Verdict.ACCEPTED)
        np.copyto(repairs.verdict, part_verdicts, where=judged)
        repairs.verdict[judged & (repairs.day < first)] = Verdict.TOO_EARLY
        repairs.verdict[judged & (last != NO_DAY) & (repairs.day > last)] = Verdict.TOO_LATE
