// The figures behind the norm of one part on one machine model.

function evidenceCards(group) {
  const parameters = group.parameters[0];
  const methods = card("All methods", "They answer different questions, so they differ.", methodsTable(group.norms));
  if (!parameters) return methods;
  return [
    h("section.card", h("p.story", story(parameters)), parameters.note && remark(parameters.note)),
    lifeCards(group, parameters),
    columns(
      methods,
      card("Norm by machine age", "What 100 machines use in each year of their service.", ageChart(group.norms_by_age)),
    ),
    card(
      "The figures behind the norm",
      [
        "Ranges in brackets hold the true value with 90% confidence. ",
        parameters.law &&
          !isMeasured(parameters) &&
          strong("No failure supports the lives, shapes and q below: they are assumed."),
      ],
      facts([...lifeFacts(parameters), ...useFacts(parameters), ...otherFacts(group, parameters.meter_unit)]),
      group.fits.length > 0 &&
        folded("Fits to this model's own failures, before any borrowing", () =>
          fitsTable(group.fits, parameters.meter_unit),
        ),
    ),
    replacementCards(group, parameters.meter_unit),
  ];
}

const isMeasured = (parameters) => ["own", "pooled"].includes(parameters.basis);

/** The evidence in a few sentences. Nothing is said of lives where no failure supports it. */
function story(p) {
  const fleet = [
    modelLink(p.model),
    ` has ${counted(p.machines, "machine")} in service, with ` +
      `${whole(p.qty_per_machine)} of this part on each. ${counted(p.failures, "failure is", "failures are")} on record. `,
  ];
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

/** "value (low to high)" for a column with confidence limits. */
function limited(row, column, format, unit = "") {
  const [value, low, high] = [row[column], row[`${column}_low`], row[`${column}_high`]];
  const limits = low == null ? null : high == null ? `at least ${format(low)}` : range(low, high, format);
  return [format(value), value != null && unit && ` ${unit}`, limits && h("span.limits", ` (${limits})`)];
}

const lifeFacts = (p) => [
  [
    "Mean life, original part",
    limited(p, "mean_life_first", amount, p.meter_unit),
    p.law && `${named(LAWS, p.law)} law`,
  ],
  [
    "Mean life, replacement",
    limited(p, "mean_life_later", amount, p.meter_unit),
    p.law_later && named(LAWS, p.law_later),
  ],
  ["Repair quality, q", limited(p, "q", ratio), "A replacement's life over the original's"],
  ["Spread of lives, V", ratio(p.v), "Standard deviation over the mean"],
  ["Wear-out of originals, b1", limited(p, "b1", ratio), "Weibull shape: above 1 it wears out"],
  ["Wear-out of replacements, b2", limited(p, "b2", ratio), "Weibull shape"],
  ["Weight of own failures", percent(p.own_weight), "In the shape. The rest is borrowed"],
];

function useFacts(p) {
  return [
    ["Failures", whole(p.failures), `${percent(p.failure_share)} of the model's failures`],
    ["Preventive changes", whole(p.preventive_changes)],
    ["Failure rate, λ", limited(p, "failure_rate", perThousand), `Per 1,000 ${p.meter_unit} of one machine`],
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
      "Cautious life",
      `${amount(gamma.gamma_life)} ${unit}`,
      `K = ${ratio(gamma.k)}; ${percent(gamma.gamma)} of parts reach it`,
    ],
    gamma?.chosen_gamma_life != null && [
      `Life that ${percent(gamma.chosen_gamma)} reach`,
      `${amount(gamma.chosen_gamma_life)} ${unit}`,
    ],
    panel && [
      `Median of ${counted(panel.experts, "expert")}`,
      [amount(panel.median), h("span.limits", ` (lowest ${amount(panel.lowest)}, highest ${amount(panel.highest)})`)],
      ["Per 100 machines a year. ", panel.kendall_w != null && `Agreement W = ${ratio(panel.kendall_w)}. `, panel.note],
    ],
  ];
}

function fitsTable(fits, unit) {
  const withLimits = (title, column, format, extra) =>
    numberColumn(title, column, (_, row) => limited(row, column, format), extra);
  return table("Own fits", fits, [
    textColumn("Lives", "stage", (row) => `${named(STAGES, row.stage)}, ${named(LAWS, row.law)}`, { wide: true }),
    numberColumn("Failed", "failures", whole),
    numberColumn("Not failed", "censored", whole),
    withLimits("Mean", "mean", amount, { unit }),
    withLimits("Shape", "shape", ratio),
    numberColumn("Scale", "scale", amount, { unit }),
    numberColumn("SD", "sd", amount, { unit }),
    numberColumn("AIC", "aic", known(decimals[1]), { unit: "lower fits better" }),
    noteColumn(),
  ]);
}

function ageChart(years) {
  if (!years.length) return empty("It needs a law of lives and the machines' yearly use, and one of them is unknown.");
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

function replacementCards(group, unit) {
  const kinds =
    group.replacement_laws.length > 0 &&
    card(
      "New and repaired replacements",
      "The norms use this mix.",
      table("New and repaired replacements", group.replacement_laws, [
        textColumn("Fitted", (row) => named(FITTED, row.fitted), null, { wide: true }),
        numberColumn("Share", "share", (value) => percent(value)),
        numberColumn("Failed", "failures", whole),
        numberColumn("Mean life", "mean_life", amount, { unit }),
        qualityColumn(),
      ]),
    );
  const dealers =
    group.repair_quality.length > 1 &&
    card(
      "Replacements by dealer",
      "How long those that each dealer fitted have lasted.",
      qualityTable(group.repair_quality, [
        textColumn("Dealer", "dealer", (row) => dealerLink(row.dealer), { wide: true }),
      ]),
    );
  return [kinds, dealers];
}
