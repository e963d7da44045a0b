// The figures behind the norm of one part on one machine model.

function parameterCards(pair) {
  const parameters = pair.parameters[0];
  const methods = card("All methods", "They answer different questions, so they differ.", methodsTable(pair.norms));
  if (!parameters) return methods;
  return [
    h("section.card", h("p.story", story(parameters)), parameters.note && remark(parameters.note)),
    (parameters.law || pair.survival.length > 0) && survivalCards(pair, parameters),
    columns(
      methods,
      pair.norms_by_age.length > 0 &&
        card("Norm by machine age", "What 100 machines use in each year of service.", ageChart(pair.norms_by_age)),
    ),
    card(
      "The figures behind the norm",
      [
        "The ranges in brackets are 90% intervals. ",
        parameters.law &&
          !isMeasured(parameters) &&
          strong("No failure is on record, so the mean lives, shapes and q below are assumptions."),
      ],
      facts([
        ...lifeFacts(parameters).slice(0, parameters.law ? undefined : 1),
        ...useFacts(parameters),
        ...otherFacts(pair, parameters.meter_unit),
      ]),
      pair.fits.length > 0 &&
        folded("Maximum-likelihood fits to this machine model's records alone", () =>
          fitsTable(pair.fits, parameters.meter_unit),
        ),
    ),
    replacementCards(pair, parameters.meter_unit),
  ];
}

const isMeasured = (parameters) => ["own", "pooled"].includes(parameters.basis);

/** The records in a few sentences. Where no failure is on record, nothing is said of how long the part lasts. */
function story(p) {
  const fleet = [
    modelLink(p.model),
    ` has ${counted(p.machines, "machine")} in service, with ` +
      `${whole(p.qty_per_machine)} of this part on each. ${p.failures ? counted(p.failures, "failure is", "failures are") : "No failure is"} on record. `,
  ];
  if (p.mean_life_first == null && p.mean_life_first_low != null) {
    const bound = strong(`at least ${threeDigits(p.mean_life_first_low)} ${p.meter_unit}`);
    return [fleet, "So its life is unknown. At a constant failure rate, the mean life is ", bound, "."];
  }
  if (p.mean_life_first == null || !isMeasured(p)) return fleet;
  const years =
    p.annual_use > 0 && p.meter_unit !== "days"
      ? `, or ${amount(p.mean_life_first / p.annual_use)} years of average use`
      : "";
  const ageing =
    p.b1_low > 1
      ? "It wears out, so older parts fail more often."
      : p.b1_high != null && p.b1_high < 1
        ? "It tends to fail early rather than wear out."
        : "The records show no clear wear-out.";
  return [
    fleet,
    "An original part lasts ",
    strong(`about ${threeDigits(p.mean_life_first)} ${p.meter_unit}`),
    `${years}. `,
    p.q != null && ["A replacement lasts ", strong(`about ${percent(p.q)}`), " as long. "],
    ageing,
  ];
}

/** "value (low to high)" for a column with an interval. One end alone is a bound, and is worded as one. */
function withInterval(row, column, format, unit = "") {
  const [value, low, high] = [row[column], row[`${column}_low`], row[`${column}_high`]];
  const bound = low != null ? `at least ${format(low)}` : high != null && `at most ${format(high)}`;
  const interval = low != null && high != null ? range(low, high, format) : bound;
  if (value == null) return interval ? `${interval} ${unit}`.trim() : DASH;
  return [format(value), unit && ` ${unit}`, interval && h("span.interval", ` (${interval})`)];
}

const lifeFacts = (p) => [
  [
    "Mean life, original part",
    withInterval(p, "mean_life_first", amount, p.meter_unit),
    p.law && `${named(DISTRIBUTIONS, p.law)} distribution`,
  ],
  [
    "Mean life, replacement",
    withInterval(p, "mean_life_later", amount, p.meter_unit),
    p.law_later && named(DISTRIBUTIONS, p.law_later),
  ],
  ["Repair quality, q", withInterval(p, "q", ratio), "A replacement's life over the original's"],
  ["Spread of lives, V", ratio(p.v), "Standard deviation over the mean"],
  ["Wear-out of originals, b1", withInterval(p, "b1", ratio), "Weibull shape: above 1 it wears out"],
  ["Wear-out of replacements, b2", withInterval(p, "b2", ratio), "Weibull shape"],
  [
    "Weight of own failures",
    percent(p.own_weight),
    "How far b1 rests on them. The rest comes from other models and parts",
  ],
];

function useFacts(p) {
  return [
    ["Failures", whole(p.failures), `${percent(p.failure_share)} of the model's failures`],
    ["Preventive changes", whole(p.preventive_changes)],
    ["Failure rate, λ", withInterval(p, "failure_rate", perThousand), `Per 1,000 ${p.meter_unit} of one machine`],
    [
      "Mean repair time",
      p.mean_repair_hours == null ? "not reported" : `${amount(p.mean_repair_hours)} h`,
      p.repair_rate != null && `μ = ${amount(p.repair_rate)} repairs an hour`,
    ],
    ["Mean wait for the part", p.mean_wait_hours == null ? "not reported" : `${amount(p.mean_wait_hours)} h`],
    [
      "Use of one machine",
      p.annual_use == null ? DASH : `${amount(p.annual_use)} ${p.meter_unit}`,
      "A year, on average",
    ],
    [
      "Machine-years on record",
      amount(p.machine_years),
      p.imputed_meters > 0 && `${counted(p.imputed_meters, "meter value")} estimated`,
    ],
  ];
}

function otherFacts({ gamma: [gamma], experts: [panel] }, unit) {
  return [
    gamma?.gamma_life != null && [
      "Gamma-percent life",
      `${amount(gamma.gamma_life)} ${unit}`,
      `${percent(gamma.gamma)} of parts reach it. It is K = ${ratio(gamma.k)} times the mean life`,
    ],
    gamma?.chosen_gamma_life != null && [
      `Life that ${percent(gamma.chosen_gamma)} reach`,
      `${amount(gamma.chosen_gamma_life)} ${unit}`,
    ],
    panel && [
      `Median of ${counted(panel.experts, "expert")}`,
      [amount(panel.median), h("span.interval", ` (lowest ${amount(panel.lowest)}, highest ${amount(panel.highest)})`)],
      ["Per 100 machines a year. ", panel.kendall_w != null && `Kendall's W = ${ratio(panel.kendall_w)}. `, panel.note],
    ],
  ];
}

function fitsTable(fits, unit) {
  const estimateColumn = (title, column, format, extra) =>
    numberColumn(title, column, (_, row) => withInterval(row, column, format), extra);
  return table("Maximum-likelihood fits", fits, [
    textColumn("Lives", "stage", (row) => `${named(STAGES, row.stage)}, ${named(DISTRIBUTIONS, row.law)}`, {
      wide: true,
    }),
    numberColumn("Failed", "failures", whole),
    numberColumn("Not failed", "censored", whole),
    estimateColumn("Mean", "mean", amount, { unit }),
    estimateColumn("Shape", "shape", ratio),
    numberColumn("Scale", "scale", amount, { unit }),
    numberColumn("SD", "sd", amount, { unit }),
    numberColumn("AIC", "aic", known(decimals[1]), { unit: "lower fits better" }),
    noteColumn(),
  ]);
}

function ageChart(years) {
  const points = years.map((row) => [
    row.service_year,
    row.per_100_machines_year,
    `Year ${row.service_year}: ${amount(row.per_100_machines_year)}`,
  ]);
  return chart("Norm by machine age", [bars(null, COLOURS.main, points)], {
    height: 340,
    x: { title: "Year of service", dtick: Math.ceil(years.length / 15) },
    y: { title: "Per 100 machines a year" },
    figures: () =>
      table("Norm by machine age", years, [
        numberColumn("Year of service", "service_year", whole),
        numberColumn("Norm", "per_100_machines_year"),
      ]),
  });
}

function replacementCards(pair, unit) {
  const kinds =
    pair.replacement_laws.length > 0 &&
    card(
      "New and repaired replacements",
      "The norms use this mix.",
      table("New and repaired replacements", pair.replacement_laws, [
        textColumn("Installed", (row) => named(INSTALLED, row.fitted), null, { wide: true }),
        numberColumn("Share", "share", (value) => percent(value)),
        numberColumn("Failed", "failures", whole),
        numberColumn("Mean life", "mean_life", amount, { unit }),
        qualityColumn(),
      ]),
    );
  const dealers =
    pair.repair_quality.length > 1 &&
    card(
      "Replacements by dealer",
      "How long those that each dealer installed have lasted.",
      qualityTable(pair.repair_quality, [
        textColumn("Dealer", "dealer", (row) => dealerLink(row.dealer), { wide: true }),
      ]),
    );
  return [kinds, dealers];
}
