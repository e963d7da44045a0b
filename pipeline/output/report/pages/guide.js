// What the report's words mean.

const TERMS = [
  [
    "Fill rate",
    "The share of requests that are met from the shelf at once. At 95%, 5 of 100 wait. A request for a set of four " +
      "counts once, and is met only if all four are there.",
  ],
  [
    "Order now",
    "With a level of 10, 3 on the shelf, 2 on order and 1 owed to a customer, 6 are missing. In packs of 4, order 8.",
  ],
  [
    "Used since",
    "Pieces that were used after the stock count. They are taken off what was on the shelf. Of a month's total, " +
      "that is the share of the days after the count.",
  ],
  [
    "Check before ordering",
    "The line is far beyond the place's recorded use or the list before, or rests on a doubted file. " +
      "It is in the totals.",
  ],
  ["Recent rate", RECENT_RATE_MEANING],
  ["Planned services", "Parts that are changed at a set interval of time or use, and not because they failed."],
  ["Counter", "Demand with no known machine: sales, and repairs that still wait for the register."],
  ["Line", "One part at one place: a dealer or the warehouse."],
  ["Surplus", "Pieces on the shelf beyond the highest stock level of the next 12 months."],
  ["Dead stock", "Surplus of a part that the place expects to use less than once in ten years."],
  ["Norm", `The ${NORM_UNIT} of one machine model. Plan with the recommended one.`],
  ["Likely range", "Real use should fall inside it 9 times in 10. Ranges of parts or dealers cannot be added up."],
  [
    "Bound",
    "What a part that has never failed still tells us: its demand is very likely below this. It is not a forecast, " +
      "and no stock is held for it.",
  ],
  ["Hold now", `The stock level for the coming months. ${STOCK_MEANING}`],
  [
    "At the peak",
    "The stock for the busiest time of the next year. Have it on the shelf or on order by the month shown.",
  ],
  [
    "Service level",
    "The share of time when nobody waits for the part. It is not the share of requests met from the shelf.",
  ],
  ["Repair quality, q", "How long a replacement lasts, as a share of the original part's life."],
  ["A dash, or unknown", "There is no figure. It never means 0, and a total that leaves such parts out says so."],
];

function guidePage() {
  const glossary = (pairs) =>
    h(
      "dl.glossary",
      pairs.map(([term, words]) => h("div", h("dt", term), h("dd", words))),
    );
  return [
    heading("Guide", "How to read this report"),
    card("Words", null, glossary([...TERMS, ["Trust in the age model", TRUST_MEANING]])),
    columns(
      card(
        "What a figure rests on",
        "From the firmest to the weakest.",
        glossary(Object.keys(BASES).map((basis) => [basisBadge(basis, 1), meaning(BASES, basis)])),
      ),
      card(
        "Methods",
        "The fleet forecast is recommended wherever the records support one.",
        glossary(Object.values(METHODS)),
      ),
    ),
    columns(
      card("Signals", SIGNALS_MEANING, glossary(Object.values(SIGNALS))),
      card("Why a forecast differs from last year", null, glossary(Object.values(CAUSES))),
    ),
  ];
}
