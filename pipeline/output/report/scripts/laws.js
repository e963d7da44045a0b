// The law of lives that the models use, as a smooth curve through the views' parameters.

const LAW_POINTS = 120;
const LAW_TOLERANCE = 0.001;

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
  const laws = kinds.map((kind) => weibullSurvival(kind.mean_life, kind.shape));
  return (age) => kinds.reduce((total, kind, place) => total + kind.share * laws[place](age), 0);
}

/**
 * Points [age, survival] of a stage's law up to `end`, closer together at young ages.
 * The views do not give every law's parameters (a normal law of later lives has no published spread). So the curve
 * is held against the published `survival_by_law`, and where it misses, those points themselves are joined.
 */
function lawCurve(parameters, kinds, stage, points, end) {
  if (!parameters.law) return [];
  const survival = survivalFunction(parameters, kinds, stage);
  const agrees = points.every((point) => Math.abs(survival(point.age) - point.survival_by_law) < LAW_TOLERANCE);
  if (!agrees) return points.map((point) => [point.age, point.survival_by_law]);
  const ages = Array.from({ length: LAW_POINTS + 1 }, (_, step) => end * (step / LAW_POINTS) ** 2);
  return ages.map((age) => [age, survival(age)]);
}
