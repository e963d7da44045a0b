// The fitted lifetime distributions as smooth survival curves, from the published parameters.

const CURVE_POINTS = 120; // Smooth at the width of a card.
const CURVE_TOLERANCE = 0.001; // Less than a pixel of the chart's height.

/** ln Γ(x) for x > 0, by Stirling's series after shifting x above 10. */
function logGamma(x) {
  if (x < 10) return logGamma(x + 1) - Math.log(x);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + 1 / (12 * x) - 1 / (360 * x ** 3);
}

/** S(t) = exp(−(t/a)^b), with the scale a = mean / Γ(1 + 1/b). */
function weibullSurvival(mean, shape) {
  const scale = mean / Math.exp(logGamma(1 + 1 / shape));
  return (age) => Math.exp(-((age / scale) ** shape));
}

/** S(t) = Φ(z) with z = (mean − t)/sd, by the series Φ(z) = ½ + φ(z)·(z + z³/3 + z⁵/(3·5) + …). */
const normalSurvival = (mean, sd) => (age) => {
  const z = Math.max(-7, Math.min(7, (mean - age) / sd));
  let total = z;
  for (let term = z, n = 3; Math.abs(term) > 1e-12; n += 2) total += term *= (z * z) / n;
  return 0.5 + (total * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
};

function survivalFunction(parameters, kinds, stage) {
  const { law, law_later, mean_life_first: first, mean_life_later: later } = parameters;
  if (stage === "first") {
    return law === "normal" ? normalSurvival(first, parameters.v * first) : weibullSurvival(first, parameters.b1);
  }
  if (law_later !== "mixture") return weibullSurvival(later, parameters.b2);
  const components = kinds.map((kind) => weibullSurvival(kind.mean_life, kind.shape));
  return (age) => kinds.reduce((total, kind, place) => total + kind.share * components[place](age), 0);
}

/**
 * Points [age, survival] of a stage's distribution up to `end`, closer together at young ages.
 * The views lack some parameters, such as the standard deviation of normal later lives. So the curve is checked
 * against the published `survival_by_law`. Where it misses them, those points are joined instead.
 */
function survivalCurve(parameters, kinds, stage, points, end) {
  if (!parameters.law) return [];
  const survival = survivalFunction(parameters, kinds, stage);
  const agrees = points.every((point) => Math.abs(survival(point.age) - point.survival_by_law) < CURVE_TOLERANCE);
  if (!agrees) return points.map((point) => [point.age, point.survival_by_law]);
  const ages = Array.from({ length: CURVE_POINTS + 1 }, (_, step) => end * (step / CURVE_POINTS) ** 2);
  return ages.map((age) => [age, survival(age)]);
}
