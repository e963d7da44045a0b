"""From the stored rows of some loads to the records that count. Nothing is written here."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.common.text import key_of
from pipeline.database.tables.records import LoadState
from pipeline.intake import looks_destroyed
from pipeline.records.arrays import NO_DAY, Array, days_of, each_text
from pipeline.records.decisions import Decisions, is_named
from pipeline.records.resolve.codes import Codes
from pipeline.records.resolve.corrections import apply_corrections, restore_revisions
from pipeline.records.resolve.dates import last_believed_day, placeholders
from pipeline.records.resolve.duplicates import merge_duplicates
from pipeline.records.resolve.events import Events, Names, Verdict, patched
from pipeline.records.resolve.meters import FACTORS, machine_units
from pipeline.records.resolve.planning import counts_in_force, plans_in_force
from pipeline.records.resolve.quantities import judge_quantities
from pipeline.records.resolve.registers import NO_DEALER, REGISTERS, Catalogue, Machines, RegisterRows
from pipeline.records.resolve.returns import apply_cancellations, distinct_returns, net_returns
from pipeline.records.store.blocks import UNITS, unit_codes
from pipeline.records.store.file_versions import FileVersions


class Resolution:
    """The verdict on every row, and the registers in force.

    Attributes:
        machines: The register, with ``model`` and ``dealer`` spelt out, and ``placeholder`` where the commissioning
            date is not believed.
        estimates: The experts' rows in force, with ``part_no_key`` the newest number's.
        returns: The returned pieces by ``row_id``. ``unmatched`` of them found no issue.
        large_quantities, plans, stock_counts: As ``judge_quantities``, ``plans_in_force`` and ``counts_in_force`` say.
        newest_day: The day of the newest believed record, or without any of the last commissioning, or ``NO_DAY``.
        day: The day up to which returns are netted: ``as_of``, or else ``newest_day``.
        machine_unit, unit_assumed: As ``machine_units`` returns them.
        dealer_keys, part_keys: What the events' ``dealer`` and ``part`` point into.
        dealer_names, model_names, part_names: The one spelling of each key.
    """

    def __init__(
        self, connection: Connection, load_ids: Sequence[int], decisions: Decisions, as_of: date | None = None
    ) -> None:
        self.connection, self.decisions, self.codes = connection, decisions, Codes(decisions.aliases)
        self.versions, self.names = FileVersions(connection, load_ids), Names(connection, self.codes)
        table = self.versions.table
        table["accepted"], table["legacy"] = (
            table["load_id"].isin(decisions.accepted),
            table["state"] == LoadState.LEGACY,
        )
        table["per_period"] = np.array([is_named(file, decisions.use_per_period) for file in table["file"]], bool)
        self.readings = Events(connection, self.versions, "readings")
        self.repairs = Events(connection, self.versions, "repairs")
        self.registers = {kind: RegisterRows(connection, self.versions, kind, self.codes) for kind in REGISTERS}
        self.register = Machines(self.registers["machines"], self._newest_records)
        self.catalogue = Catalogue(self.registers["parts"])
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

        self._resolve_events()
        self._choose_units()
        apply_cancellations(self)
        self.returns = distinct_returns(self)
        self.newest_day = self._judge_dates()
        self.day = self.newest_day if as_of is None else int(np.datetime64(as_of, "D").astype(int))
        self.returns["unmatched"] = net_returns(self, self.returns, self.day)
        self.large_quantities = judge_quantities(self)
        self.plans, self.stock_counts = plans_in_force(self), counts_in_force(self)

    def is_in(self, events: Events, rows: Array, *marks: str) -> Array:
        """Tell which of the sorted rows are in a file that is ``accepted``, ``legacy`` or ``per_period``."""
        marked = np.flatnonzero(self.versions.table[list(marks)].any(axis="columns"))
        return np.asarray(events.contents.times(rows, marked) > 0)

    def meters(self, events: Events, rows: Array) -> Array:
        """Return the meter values of the sorted rows in their machines' units, and NaN where there is none."""
        sent = patched(events.blocks.cells(rows, ["meter"]), events.patches)["meter"].to_numpy(float)
        return np.asarray(sent * FACTORS[events.unit[rows], self.machine_unit[events.machine[rows]]])

    def where(self, events: Events, row: int) -> tuple[int, str, int]:
        """Return the active load that first has a row, and the sheet and line on which the row first came."""
        rows = np.array([row])
        load_id = self.versions.table["load_id"][events.version[row]]
        return int(load_id), events.blocks.origin(rows, "place")[0], int(events.blocks.cells(rows, ["line"]).iat[0, 0])

    def known_parts(self) -> set[str]:
        """Return the keys of the parts that the catalogue, a repair or an expert names."""
        repaired = self.part_keys[pd.unique(self.repairs.part[self.repairs.having(Verdict.ACCEPTED)])]
        return {*self.catalogue.table.index.get_level_values("part_no_key"), *repaired, *self.estimates["part_no_key"]}

    def _resolve_events(self) -> None:
        both = (self.readings, self.repairs)
        for events in both:
            events.sender = np.append(self.senders, -1).astype(np.int32)[events.version]
        restore_revisions(self.repairs)
        apply_corrections(self.repairs, self.names, self.register, self.dealer_keys)
        for events in both:
            events.machine = self.register.numbers(self.names.machine_key)[events.machine_name]
            events.dealer = self.machine_dealer.astype(np.int32)[events.machine]
            np.copyto(events.dealer, events.sender, where=events.sender >= 0)
        part_verdicts = self._find_parts()
        for events in both:
            merge_duplicates(events, self.names, self.machine_dealer)
            for patch in events.patches:
                units = unit_codes(patch["meter_unit"])
                events.unit[patch.index[units > 0]] = units[units > 0]
        self._judge(part_verdicts)

    def _choose_units(self) -> None:
        readings = self.readings
        self.machine_unit, self.unit_assumed = machine_units(self.machines, [readings, self.repairs])
        self.machines["meter_unit"] = np.array([None, *UNITS[1:]], object)[self.machine_unit[:-1]]
        rows = np.flatnonzero((readings.unit > 0) & readings.having(Verdict.ACCEPTED))
        foreign = np.isnan(FACTORS[readings.unit[rows], self.machine_unit[readings.machine[rows]]])
        readings.verdict[rows[foreign]] = Verdict.OTHER_METER

    def _judge_dates(self) -> int:
        """Mark the placeholders among the commissioning dates, and return the newest day."""
        stated = [self.decisions.reported_through.get(key) for key in self.dealer_keys]
        through = days_of(pd.Series(np.array(stated, "datetime64[D]")))
        returns = self.returns[(self.returns["machine"] >= 0) & (self.returns["day"] != NO_DAY)]
        dated = [(returns["machine"], returns["day"], returns["day"] <= through[returns["dealer"]])]
        for events in (self.readings, self.repairs):
            rows = np.flatnonzero(events.having(Verdict.ACCEPTED, Verdict.OTHER_METER))
            vouched = events.day[rows] <= through[events.dealer[rows]]
            if self.decisions.accepted:
                vouched |= self.is_in(events, rows, "accepted")
            dated.append((events.machine[rows], events.day[rows], vouched))
        machine, day, vouched = map(np.concatenate, zip(*dated, strict=True))
        newest, today = last_believed_day(machine, day, vouched), int(np.datetime64(date.today()).astype(int))
        commissioned_on = self.machines["commissioned_on"]
        marked = placeholders(commissioned_on, int(day.min() if len(day) else NO_DAY), newest if len(day) else today)
        stated_rows = self.registers["machines"].statements
        accepted = stated_rows[self.versions.table["accepted"].to_numpy()[stated_rows["version"]]]
        pair = ["machine_id_key", "commissioned_on"]
        vouched = pd.MultiIndex.from_frame(self.machines[pair]).isin(pd.MultiIndex.from_frame(accepted[pair]))
        self.machines["placeholder"] = marked & ~vouched
        commissioned = days_of(commissioned_on)
        return newest if len(day) else int(commissioned[commissioned <= today].max(initial=NO_DAY))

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

    def _choose_spellings(self) -> None:
        machine_rows, part_rows, expert_rows, plan_rows, stock_rows = self.registers.values()
        folders = self.versions.loads.dropna(subset="dealer").sort_values("dealer", ascending=False)
        self.dealer_names = plan_rows.spellings("dealer") | stock_rows.spellings("dealer")
        self.dealer_names |= dict(zip(folders["sender"], folders["dealer"], strict=True))
        self.dealer_names |= machine_rows.spellings("dealer") | {key_of(NO_DEALER): NO_DEALER}
        self.model_names = (
            expert_rows.spellings("model") | part_rows.spellings("model") | machine_rows.spellings("model")
        )
        used = np.flatnonzero(self.versions.contents("names").first_version(len(self.names.spelling)) >= 0)
        in_repairs = dict(sorted(zip(self.names.part_key[used], self.names.spelling[used], strict=True), reverse=True))
        self.part_names = self.codes.spelt("part", in_repairs) | expert_rows.spellings("part_no")
        self.part_names |= part_rows.spellings("part_no", "replaces", "replaced_by")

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
        pair, pairs = pd.factorize(
            model[repairs.machine] * len(names.part_key) + repairs.part_name % len(names.part_key)
        )
        numbers, spellings = np.divmod(pairs, len(names.part_key))
        newest = [*map(self.catalogue.newest, models[numbers], names.part_key[spellings])]
        listed, verdicts = pd.MultiIndex.from_arrays([models[numbers], newest]).isin(self.catalogue.table.index), []
        for number, name, is_listed in zip(numbers, spellings, listed, strict=True):
            if is_listed:
                verdicts.append(Verdict.ACCEPTED)
            elif names.part_key[name] not in self.catalogue.numbers and looks_destroyed(names.spelling[name]):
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
