"""From the stored rows of some loads to the records that count, step by step. Nothing is written here."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.records.arrays import NO_DAY, Array, days_of, stated_days
from pipeline.records.counts.stock import stock_in_force
from pipeline.records.decisions import Decisions
from pipeline.records.ledger.corrections import apply_corrections
from pipeline.records.ledger.counter import CounterLedger
from pipeline.records.ledger.overlap import count_issues_once
from pipeline.records.ledger.workshop import WorkshopLedger, lines_in_force
from pipeline.records.resolve.dates import last_believed_day, placeholders
from pipeline.records.resolve.duplicates import merge_duplicates
from pipeline.records.resolve.events import Events, Verdict, patched
from pipeline.records.resolve.matching import find_machines, find_parts, judge_machines, judge_repairs
from pipeline.records.resolve.meters import FACTORS, machine_units
from pipeline.records.resolve.plans import plans_in_force
from pipeline.records.resolve.purchase_orders import orders_in_force
from pipeline.records.resolve.quantities import judge_quantities, pieces_of
from pipeline.records.resolve.stored import Stored
from pipeline.records.store.blocks import UNITS, unit_codes


class Resolution(Stored):
    """The verdict on every row, and the registers in force.

    Attributes:
        machines: Gains ``placeholder``, where the commissioning date is not believed.
        returns: The returned pieces by ``row_id``. ``unmatched`` of them found no issue.
        waiting_repairs: The repairs whose machine is unknown: ``dealer``, ``machine_key``, ``part_key``, ``day`` and
            ``quantity``.
        sold_twice: As ``count_issues_once`` returns it.
        fluids: The lines of oil and other goods that are used and not forecast, by ``row_id``.
        large_quantities: As ``judge_quantities`` returns them.
        plans, plan_doubts, orders, stock: As ``plans_in_force``, ``orders_in_force`` and ``stock_in_force`` say.
        newest_day: The day of the newest believed record, or without any of the last commissioning, or ``NO_DAY``.
        day: The day up to which returns are netted: ``as_of``, or else ``newest_day``.
        machine_unit, unit_assumed: As ``machine_units`` returns them.
    """

    def __init__(
        self, connection: Connection, load_ids: Sequence[int], decisions: Decisions, as_of: date | None = None
    ) -> None:
        super().__init__(connection, load_ids, decisions)
        self._resolve_events()
        self._choose_units()
        ledger = WorkshopLedger(self)
        self.returns, counter = ledger.returns, CounterLedger(self.sales)
        self.newest_day = self._judge_dates()
        self.day = self.newest_day if as_of is None else int(np.datetime64(as_of, "D").astype(int))
        self.returns["unmatched"] = ledger.net_returns(self.day)
        counter.net_returns(self.day)
        self.large_quantities = judge_quantities(self)
        self.waiting_repairs = self._waiting_repairs()
        self.sold_twice = self._count_issues_once()
        self.fluids = lines_in_force(self, "fluids")
        self.plans, self.plan_doubts = plans_in_force(self)
        # Stock is often counted after the last repair. Only an earlier as-of date hides any count or order.
        until = self.day if self.day < self.newest_day else None
        self.orders = orders_in_force(self, until)
        self.stock = stock_in_force(self, self.orders, until)

    @cached_property
    def pieces(self) -> Array:
        """Each repair's quantity, net of returns."""
        return pieces_of(self.repairs)

    def waiting_rows(self) -> dict[str, pd.DataFrame]:
        """Return by kind the rows in force whose model or part is unknown."""
        plans = self.plans[self.plans["waiting"]]
        return {"plans": plans, "inventory": self.stock.waiting, "purchase_orders": self.orders.waiting}

    def meters(self, events: Events, rows: Array) -> Array:
        """Return the meter values of the sorted rows in their machines' units, and NaN where there is none."""
        sent = patched(events.blocks.cells(rows, ["meter"]), events.patches)["meter"].to_numpy(float)
        return np.asarray(sent * FACTORS[events.unit[rows], self.machine_unit[events.machine[rows]]])

    def _resolve_events(self) -> None:
        both = (self.readings, self.repairs)
        for events in both:
            events.sender = np.append(self.senders, -1).astype(np.int32)[events.version]
        apply_corrections(self.repairs, self.names, self.register, self.dealer_keys)
        for events in both:
            find_machines(self, events)
        part_verdicts = find_parts(self)
        for events in both:
            merge_duplicates(events, self.names, self.machine_dealer)
            for patch in events.patches:
                units = unit_codes(patch["meter_unit"])
                events.unit[patch.index[units > 0]] = units[units > 0]
            judge_machines(self, events)
        judge_repairs(self, part_verdicts)

    def _choose_units(self) -> None:
        readings = self.readings
        self.machine_unit, self.unit_assumed = machine_units(self.machines, [readings, self.repairs])
        self.machines["meter_unit"] = np.array([None, *UNITS[1:]], object)[self.machine_unit[:-1]]
        rows = np.flatnonzero((readings.unit > 0) & readings.having(Verdict.ACCEPTED))
        foreign = np.isnan(FACTORS[readings.unit[rows], self.machine_unit[readings.machine[rows]]])
        readings.verdict[rows[foreign]] = Verdict.OTHER_METER

    def _waiting_repairs(self) -> pd.DataFrame:
        """A repair of an unknown machine is its sender's. Without a sender it is the only place's, or nobody's."""
        repairs = self.repairs
        rows = np.flatnonzero(repairs.having(Verdict.NO_MACHINE))
        unnamed = self.dealer_keys.get_loc(next(iter(self.places))) if len(self.places) == 1 else self.nobody
        waiting = {
            "dealer": np.where(repairs.sender[rows] >= 0, repairs.sender[rows], unnamed),
            "machine_key": self.names.machine_key[repairs.machine_name[rows]],
            "part_key": self.part_keys[repairs.part[rows]],
            "day": repairs.day[rows],
            "quantity": self.pieces[rows] if len(rows) else 0.0,
        }
        return pd.DataFrame(waiting)[lambda table: table["quantity"] > 0]

    def _count_issues_once(self) -> pd.DataFrame:
        repairs, sales, waiting = self.repairs, self.sales, self.waiting_repairs
        if not len(sales.contents.versions):
            return pd.DataFrame()
        rows, as_sold = np.flatnonzero(repairs.having(Verdict.ACCEPTED)), pd.Index(sales.part_keys).get_indexer
        issues = {
            "dealer": np.append(repairs.dealer[rows], waiting["dealer"]),
            "part": np.append(as_sold(self.part_keys)[repairs.part[rows]], as_sold(waiting["part_key"])),
            "day": np.append(repairs.day[rows], waiting["day"]),
            "pieces": np.append(self.pieces[rows], waiting["quantity"]),
        }
        return count_issues_once(sales, pd.DataFrame(issues), self.versions.table["accepted"].to_numpy())

    def _judge_dates(self) -> int:
        """Mark the placeholders among the commissioning dates, and return the newest day."""
        machine, day, vouched = self._dated_records()
        today = int(np.datetime64(date.today()).astype(int))
        newest = last_believed_day(machine, day, vouched)
        self._mark_placeholders(int(day.min() if len(day) else NO_DAY), newest if len(day) else today)
        if not len(day):  # Repairs that wait set the date only if there is no register.
            rows = np.flatnonzero(self.repairs.having(Verdict.NO_MACHINE) & self.machines.empty)
            machine, day = self.repairs.machine_name[rows], self.repairs.day[rows]
            newest = last_believed_day(machine, day, self.is_in(self.repairs, rows, "accepted"))
        newest = max(newest, self._newest_sale(newest))
        commissioned = days_of(self.machines["commissioned_on"])
        return newest if newest != NO_DAY else int(commissioned[commissioned <= today].max(initial=NO_DAY))

    def _newest_sale(self, newest_record: int) -> int:
        """A sale is believed like any record, and always if other records are as new."""
        sales = self.sales
        rows = sales.live()
        rows = rows[~np.isnan(sales.quantity[rows])]
        vouched = self.versions.table["accepted"].to_numpy()[sales.version[rows]] | (sales.day[rows] <= newest_record)
        return last_believed_day(sales.part[rows], sales.last_day[rows], vouched)

    def _dated_records(self) -> tuple[Array, ...]:
        """Return each record's machine and day, and whether a setting or an accepted file vouches for the day."""
        through = stated_days(self.decisions.reported_through, self.dealer_keys)
        returns = self.returns[(self.returns["machine"] >= 0) & (self.returns["day"] != NO_DAY)]
        dated = [(returns["machine"], returns["day"], returns["day"] <= through[returns["dealer"]])]
        for events in (self.readings, self.repairs):
            rows = np.flatnonzero(events.having(Verdict.ACCEPTED, Verdict.OTHER_METER))
            vouched = events.day[rows] <= through[events.dealer[rows]]
            if self.decisions.accepted:
                vouched |= self.is_in(events, rows, "accepted")
            dated.append((events.machine[rows], events.day[rows], vouched))
        return tuple(map(np.concatenate, zip(*dated, strict=True)))

    def _mark_placeholders(self, first_record: int, newest_record: int) -> None:
        marked = placeholders(self.machines["commissioned_on"], first_record, newest_record)
        stated_rows = self.registers["machines"].statements
        accepted = stated_rows[self.versions.table["accepted"].to_numpy()[stated_rows["version"]]]
        pair = ["machine_id_key", "commissioned_on"]
        vouched = pd.MultiIndex.from_frame(self.machines[pair]).isin(pd.MultiIndex.from_frame(accepted[pair]))
        self.machines["placeholder"] = marked & ~vouched
