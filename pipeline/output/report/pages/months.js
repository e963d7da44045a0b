// Past and forecast demand by month, of one part or of all.

/** Months run from the day after the as-of date, which need not be the first of a calendar month. */
const monthLabel = (row) => (row.month.endsWith("-01") ? month(row.month) : `From ${day(row.month)}`);

function monthlyChart(tables, height) {
  const byMonth = (rows) => [...rows].sort((a, b) => a.month.localeCompare(b.month));
  const [past, future] = [byMonth(tables.monthly_history), byMonth(tables.monthly_demand)];
  if (!sum(past, "used") && !future.length) return empty("No recent use is on record, and there is no forecast.");
  const likely = (row) => (row.high == null ? "" : `, likely ${range(row.low, row.high, whole)}`);
  const highest = Math.max(...past.map((row) => row.used), ...future.map((row) => row.high ?? row.expected));
  return chart(
    "Demand by month",
    [
      bars(
        "Reported used",
        COLOURS.past,
        past.map((row) => [row.month, row.used, `${monthLabel(row)}: ${whole(row.used)} used`]),
      ),
      band(
        "Likely range",
        COLOURS.main,
        future.filter((row) => row.high != null).map((row) => [row.month, row.low, row.high]),
      ),
      curve(
        "Forecast",
        COLOURS.main,
        future.map((row) => [row.month, row.expected, `${monthLabel(row)}: ${amount(row.expected)}${likely(row)}`]),
        {},
        { mode: "lines+markers", marker: { size: 5 } },
      ),
    ],
    {
      height,
      x: { type: "date", tickformat: "%b %Y", nticks: 8 },
      y: { title: "Pieces a month", ...(highest <= 5 && { dtick: 1, range: [0, 1.05 * Math.max(highest, 1)] }) },
      figures: () =>
        table(
          "Demand by month",
          [...future, ...past.reverse()],
          [
            textColumn("Month", "month", monthLabel),
            numberColumn("Forecast", "expected"),
            rangeColumn("Likely", "low", "high", whole),
            numberColumn("Reported used", "used", whole),
          ],
          { size: 12 },
        ),
    },
  );
}
