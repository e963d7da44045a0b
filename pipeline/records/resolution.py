"""From the stored rows of some loads to the records that count, step by step. Nothing is written here."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.records.arrays import NO_DAY, Array, days_of
from pipeline.records.counts.stock import stock_in_force
from pipeline.records.decisions import Decisions
from pipeline.records.ledger.corrections import apply_corrections
from pipeline.records.ledger.workshop import WorkshopLedger, lines_in_force
from pipeline.records.resolve.dates import last_believed_day, placeholders
from pipeline.records.resolve.duplicates import merge_duplicates
from pipeline.records.resolve.events import Events, Verdict, patched
from pipeline.records.resolve.matching import find_machines, find_parts, judge_machines, judge_repairs
from pipeline.records.resolve.meters import FACTORS, machine_units
from pipeline.records.resolve.plans import plans_in_force
from pipeline.records.resolve.purchase_orders import orders_in_force
from pipeline.records.resolve.quantities import judge_quantities
from pipeline.records.resolve.stored import Stored
from pipeline.records.store.blocks import UNITS, unit_codes


class Resolution(Stored):
    """The verdict on every row, and the registers in force.

    Attributes:
        machines: Gains ``placeholder``, where the commissioning date is not believed.
        returns: The returned pieces by ``row_id``. ``unmatched`` of them found no issue.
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
        self.returns = ledger.returns
        self.newest_day = self._judge_dates()
        self.day = self.newest_day if as_of is None else int(np.datetime64(as_of, "D").astype(int))
        self.returns["unmatched"] = ledger.net_returns(self.day)
        self.large_quantities = judge_quantities(self)
        self.fluids = lines_in_force(self, "fluids")
        self.plans, self.plan_doubts = plans_in_force(self)
        # Stock is often counted after the last repair. Only an earlier as-of date hides any count or order.
        until = self.day if self.day < self.newest_day else None
        self.orders = orders_in_force(self, until)
        self.stock = stock_in_force(self, self.orders, until)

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

    def _judge_dates(self) -> int:
        """Mark the placeholders among the commissioning dates, and return the newest day."""
        machine, day, vouched = self._dated_records()
        today = int(np.datetime64(date.today()).astype(int))
        if not len(day):
            self._mark_placeholders(int(NO_DAY), today)
            commissioned = days_of(self.machines["commissioned_on"])
            return int(commissioned[commissioned <= today].max(initial=NO_DAY))
        newest = last_believed_day(machine, day, vouched)
        self._mark_placeholders(int(day.min()), newest)
        return newest

    def _dated_records(self) -> tuple[Array, ...]:
        """Return each record's machine and day, and whether a setting or an accepted file vouches for the day."""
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
        return tuple(map(np.concatenate, zip(*dated, strict=True)))

    def _mark_placeholders(self, first_record: int, newest_record: int) -> None:
        marked = placeholders(self.machines["commissioned_on"], first_record, newest_record)
        stated_rows = self.registers["machines"].statements
        accepted = stated_rows[self.versions.table["accepted"].to_numpy()[stated_rows["version"]]]
        pair = ["machine_id_key", "commissioned_on"]
        vouched = pd.MultiIndex.from_frame(self.machines[pair]).isin(pd.MultiIndex.from_frame(accepted[pair]))
        self.machines["placeholder"] = marked & ~vouched
