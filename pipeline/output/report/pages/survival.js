// The fitted distributions over the Kaplan-Meier estimate: as survival curves, and on Weibull paper.

const THINNED_FROM = 30; // A published curve with this many points may be a sample of a longer one.
const PAPER_TICKS = [0.00001, 0.0001, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.999];

function survivalCards(pair, parameters) {
  const unit = parameters.meter_unit;
  const seen = Math.max(0, ...pair.survival.map((point) => point.age));
  const end = seen || 2 * (parameters.mean_life_first ?? 0);
  const stages = Object.keys(STAGES).map((stage, place) => {
    const points = pair.survival.filter((point) => point.stage === stage);
    const observed = points.some((point) => point.age > 0);
    const drawn = observed || stage === "first";
    const fit = drawn ? survivalCurve(parameters, pair.replacement_laws, stage, points, end) : [];
    return { name: named(STAGES, stage), colour: PALETTE[place], points: observed ? points : [], fit };
  });
  const figures = () =>
    table(
      "Survival",
      pair.survival,
      [
        textColumn("Lives", (row) => named(STAGES, row.stage)),
        numberColumn("Age", "age", amount, { unit }),
        numberColumn("Records", "survival", (value) => percent(value, 1)),
        rangeColumn("90% interval", "survival_low", "survival_high", percent),
        numberColumn("Fitted curve", "survival_by_law", (value) => percent(value, 1)),
      ],
      { size: 10 },
    );
  return columns(
    card(
      "How long it lasts",
      "Thin lines are the records (Kaplan-Meier), with their 90% interval. Thick lines are the fitted distribution.",
      parameters.law ? survivalChart(stages, unit, figures) : empty("No lifetime distribution can be fitted yet."),
    ),
    card(
      "Weibull probability plot",
      "Points close to the line mean a good fit. A steeper line means sharper wear-out.",
      weibullChart(stages, unit, figures),
    ),
  );
}

function survivalChart(stages, unit, figures) {
  const all = stages.flatMap(({ name, colour, points, fit }) => {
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
      curve(name, colour, fit.map(place("fitted curve")), { width: 2.6 }),
    ];
  });
  return chart("Fitted survival over the Kaplan-Meier curve", all, {
    x: { title: `Age of the part, ${unit}`, rangemode: "tozero" },
    y: { title: "Still working", tickformat: ".0%", range: [0, 1.03] },
    figures,
  });
}

/** On axes ln t and ln(−ln S) a Weibull distribution is a straight line whose slope is its shape. */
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
  const all = stages.flatMap(({ name, colour, fit }, place) => {
    const plotted = ([age, share]) => [
      age,
      height(share),
      `${name}: ${percent(1 - share)} failed by ${amount(age)} ${unit}`,
    ];
    return failed[place].length
      ? [curve(name, colour, fit.filter(drawable).map(plotted)), dots(null, colour, failed[place].map(plotted))]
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
