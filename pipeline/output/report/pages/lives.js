// The law that the models use, drawn over the records: as survival, and on Weibull paper.

const THINNED_FROM = 30;
const PAPER_TICKS = [0.00001, 0.0001, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.999];

function lifeCards(group, parameters) {
  const unit = parameters.meter_unit;
  const seen = Math.max(0, ...group.survival.map((point) => point.age));
  const end = seen || 2 * (parameters.mean_life_first ?? 0);
  const stages = Object.keys(STAGES).map((stage, place) => {
    const points = group.survival.filter((point) => point.stage === stage);
    const observed = points.some((point) => point.age > 0);
    const law = observed || stage === "first" ? lawCurve(parameters, group.replacement_laws, stage, points, end) : [];
    return { name: named(STAGES, stage), colour: PALETTE[place], points: observed ? points : [], law };
  });
  const figures = () =>
    table(
      "Survival",
      group.survival,
      [
        textColumn("Lives", (row) => named(STAGES, row.stage)),
        numberColumn("Age", "age", amount, { unit }),
        numberColumn("Records", "survival", (value) => percent(value, 1)),
        rangeColumn("90% limits", "survival_low", "survival_high", percent),
        numberColumn("Law", "survival_by_law", (value) => percent(value, 1)),
      ],
      { size: 10 },
    );
  return columns(
    card(
      "How long it lasts",
      "Thin lines are the records (Kaplan-Meier), with 90% limits. Thick lines are the law that the forecast uses.",
      parameters.law ? survivalChart(stages, unit, figures) : empty("There is no law of lives for this part yet."),
    ),
    card(
      "Weibull probability plot",
      "Points along the line mean that the law fits. A steeper line means sharper wear-out.",
      weibullChart(stages, unit, figures),
    ),
  );
}

function survivalChart(stages, unit, figures) {
  const all = stages.flatMap(({ name, colour, points, law }) => {
    // A long curve is published as a sample of its points. Steps between those would lie above the real curve.
    const shape = points.length >= THINNED_FROM ? "linear" : "hv";
    const place =
      (source) =>
      ([age, share]) => [age, share, `${name}, ${source}: ${percent(share)} last beyond ${amount(age)} ${unit}`];
    return [
      band(
        null,
        colour,
        points.map((point) => [point.age, point.survival_low, point.survival_high]),
        shape,
      ),
      curve(
        null,
        colour,
        points.map((point) => [point.age, point.survival]).map(place("records")),
        { width: 1, shape },
        { mode: "lines+markers", marker: { size: 4 } },
      ),
      curve(name, colour, law.map(place("law")), { width: 2.6 }),
    ];
  });
  return chart("The law of lives over the Kaplan-Meier curve", all, {
    x: { title: `Age of the part, ${unit}`, rangemode: "tozero" },
    y: { title: "Still working", tickformat: ".0%", range: [0, 1.03] },
    figures,
  });
}

/** On axes ln t and ln(−ln S) a Weibull law is a straight line whose slope is its shape. */
function weibullChart(stages, unit, figures) {
  const height = (share) => Math.log(-Math.log(share));
  const drawable = ([age, share]) => age > 0 && share > 0 && share < 1;
  const failed = stages.map(({ points }) =>
    points
      .filter((point, place) => point.survival < (points[place - 1]?.survival ?? 1))
      .map((point) => [point.age, point.survival])
      .filter(drawable),
  );
  const [ages, heights] = [
    failed.flat().map(([age]) => Math.log10(age)),
    failed.flat().map(([, share]) => height(share)),
  ];
  if (!ages.length) return empty("There are too few failures to plot.");
  const all = stages.flatMap(({ name, colour, law }, place) => {
    const plotted = ([age, share]) => [
      age,
      height(share),
      `${name}: ${percent(1 - share)} failed by ${amount(age)} ${unit}`,
    ];
    return failed[place].length
      ? [curve(name, colour, law.filter(drawable).map(plotted)), dots(null, colour, failed[place].map(plotted))]
      : [];
  });
  const padded = (values, margin) => [Math.min(...values) - margin, Math.max(...values) + margin];
  return chart("Weibull probability plot", all, {
    x: { title: `Age of the part, ${unit}, log scale`, ...logTicks(...padded(ages, 0.15)) },
    y: {
      title: "Failed",
      range: padded(heights, 1),
      tickvals: PAPER_TICKS.map((share) => height(1 - share)),
      ticktext: PAPER_TICKS.map((share) => `${threeDigits(100 * share)}%`),
    },
    figures,
  });
}
