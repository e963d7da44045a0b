// Which parts need a manager's attention, and why.

// A season is worth a warning when it triples the stock, and by more than a handful of pieces.
const PEAK_FACTOR = 3;
const PEAK_PIECES = 10;

/** The reasons, the most pressing first. Each gives a sentence for a part that it applies to. */
const REASONS = [
  [
    "bad",
    "No figure",
    (part) =>
      (part.lacking_on && `There is no norm for ${part.lacking_on}. The part's page says why.`) ||
      (part.expected === null && part.last_year > 0 && "It is in use, and has no forecast. The part's page says why."),
  ],
  [
    "bad",
    "Below service level",
    (part, network) =>
      keepsServiceLevel(network) && part.short > 0 && `The budget leaves it short at ${counted(part.short, "dealer")}.`,
  ],
  ["warn", "Demand rising", (part) => part.expected > part.last_year && shift(part)],
  [
    "warn",
    "Poor fit",
    (part) =>
      part.doubtful_on &&
      part.expected !== null &&
      `${part.doubtful_on}: the fitted life does not match the failures well.`,
  ],
  [
    "plain",
    "Season ahead",
    ({ stock_level: now, peak_stock_level: peak, short }, network) =>
      !(short && keepsServiceLevel(network)) &&
      peak >= PEAK_FACTOR * now &&
      peak >= now + PEAK_PIECES &&
      `Stock must rise from ${whole(now)} to ${whole(peak)} for the busiest months.`,
  ],
  ["plain", "Demand falling", (part) => part.expected < part.last_year && shift(part)],
  [
    "plain",
    "Few records",
    (part) => part.stock_level > 0 && ["exposure", "expert"].includes(part.basis) && meaning(BASES, part.basis),
  ],
];

const shift = (part) =>
  part.change_cause &&
  `Likely ${range(part.low, part.high, whole)} in the next 12 months, after ${whole(part.last_year)} in the last. ` +
    meaning(CAUSES, part.change_cause);

/** The parts with any reason, by their most pressing one and then by a year's spend. */
function attentionOf(parts, network) {
  const found = parts.map((row) => {
    const part = { ...row, spend: row.expected * row.unit_cost || 0 };
    const all = REASONS.map(([tone, title, test], rank) => ({ tone, title, rank, words: test(part, network) }));
    return Object.assign(part, { reasons: all.filter((reason) => reason.words) });
  });
  return found
    .filter((part) => part.reasons.length)
    .sort(
      (a, b) => a.reasons[0].rank - b.reasons[0].rank || b.spend - a.spend || (b.expected ?? 0) - (a.expected ?? 0),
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
      fillRateColumn(),
      numberColumn("Stock", "stock_level", whole, { unit: "pieces" }),
      numberColumn("Demand", "expected", amount, { unit: "next 12 months" }),
    ],
    { size: 8, none: "No part stands out." },
  );
}
