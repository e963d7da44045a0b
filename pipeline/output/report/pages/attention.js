// Which parts need a manager's attention, and why.

// A season is worth a warning when it triples the stock, and by more than a handful of pieces.
const PEAK_FACTOR = 3;
const PEAK_PIECES = 10;

/** The reasons, the most pressing first. Each gives a sentence for a part that it applies to. */
const REASONS = [
  [
    "bad",
    "No figure",
    ({ norms }) => {
      const row = norms.find((norm) => norm.per_100_machines_year == null);
      return row && `${row.model}: ${row.note ?? "There is no figure yet."}`;
    },
  ],
  [
    "bad",
    "Below service level",
    ({ stock }) => stock.short > 0 && `The budget leaves it short at ${counted(stock.short, "dealer")}.`,
  ],
  ["warn", "Demand rising", ({ demand }) => differs(demand, "low") && shift(demand)],
  [
    "warn",
    "Poor fit",
    ({ norms }) => {
      const row = norms.find((norm) => norm.per_100_machines_year != null && norm.is_doubtful);
      return row && `${row.model}: the fitted distribution does not match the failures well. Compare with the past average.`;
    },
  ],
  [
    "plain",
    "Season ahead",
    ({ stock: { stock_level: now, peak_stock_level: peak, short } }) =>
      !short &&
      peak >= PEAK_FACTOR * now &&
      peak >= now + PEAK_PIECES &&
      `Stock must rise from ${whole(now)} to ${whole(peak)} for the busiest months.`,
  ],
  ["plain", "Demand falling", ({ demand }) => differs(demand, "high") && shift(demand)],
  [
    "plain",
    "Few records",
    ({ norms }) => {
      const row = norms.find(
        (norm) => norm.per_100_machines_year != null && ["exposure", "expert"].includes(norm.basis),
      );
      return row && `${row.model}: ${meaning(BASES, row.basis)}`;
    },
  ],
];

/**
 * Whether last year's use lies clearly beyond this end of the likely range. That use was as much a matter of chance
 * as next year's will be, so the margin is √2 times the range's, and at least one piece.
 */
function differs(demand, end) {
  if (demand[end] == null || demand.last_year == null) return false;
  const outwards = (value) => (end === "high" ? value - demand.expected : demand.expected - value);
  return outwards(demand.last_year) > Math.max(Math.SQRT2 * outwards(demand[end]), 1);
}

const shift = (demand) =>
  `Likely ${range(demand.low, demand.high, whole)} in the next 12 months, after ${whole(demand.last_year)} in the last.`;

/** The parts with any reason, by their most pressing one and then by a year's spend. */
function attentionOf(lists) {
  const [demands, stocks] = [keyed(lists.network_demand, "part_no"), keyed(lists.part_stock, "part_no")];
  const parts = new Map();
  for (const norm of lists.recommended) {
    const { part_no, name } = norm;
    if (!parts.has(part_no)) {
      parts.set(part_no, {
        part_no,
        name,
        norms: [],
        demand: demands.get(part_no) ?? {},
        stock: stocks.get(part_no) ?? {},
      });
    }
    parts.get(part_no).norms.push(norm);
  }
  const found = [...parts.values()].map((part) => {
    const all = REASONS.map(([tone, title, test], rank) => ({ tone, title, rank, words: test(part) }));
    return {
      ...part,
      reasons: all.filter((reason) => reason.words),
      spend: part.demand.expected * part.demand.unit_cost || 0,
    };
  });
  return found
    .filter((part) => part.reasons.length)
    .sort(
      (a, b) =>
        a.reasons[0].rank - b.reasons[0].rank ||
        b.spend - a.spend ||
        (b.demand.expected ?? 0) - (a.demand.expected ?? 0),
    );
}

function attentionTable(parts) {
  const why = (part) => part.reasons.map(({ tone, title, words }) => h("p.reason", badge(tone, title), " ", words));
  return table(
    "Parts that need attention",
    parts,
    [
      partColumn(),
      textColumn("Why", (part) => part.reasons[0].title, why, { wide: true }),
      numberColumn("Stock", (part) => part.stock.stock_level, whole, { unit: "pieces" }),
      numberColumn("Demand", (part) => part.demand.expected, amount, { unit: "next 12 months" }),
    ],
    { size: 8, none: "No part stands out." },
  );
}
