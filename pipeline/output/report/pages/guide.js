// What the report's words mean.

const TERMS = [
  ["Norm", `The ${NORM_UNIT} of one machine model. Plan with the recommended one.`],
  ["Likely range", "Real use should fall inside it 9 times in 10. Ranges of parts or dealers cannot be added up."],
  ["Hold now", `The stock for the coming months. ${STOCK_MEANING}`],
  [
    "At the peak",
    "The stock for the busiest time of the next year. Have it on the shelf or on order by the month shown.",
  ],
  [
    "Service level",
    "The share of time when no machine waits for the part. It is not the share of requests met from the shelf.",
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
  const { last_year, ...methods } = METHODS;
  return [
    heading("Guide", "How to read this report"),
    card("Words", null, glossary(TERMS)),
    columns(
      card(
        "What a figure rests on",
        "From the firmest to the weakest.",
        glossary(Object.keys(BASES).map((basis) => [basisBadge(basis, 1), meaning(BASES, basis)])),
      ),
      card(
        "Methods",
        "The fleet forecast is recommended wherever the records support one.",
        glossary(Object.values(methods)),
      ),
    ),
  ];
}
