// The views' codes in plain words: a short name, then what it means.

const BASES = {
  own: ["Own failures", "Rests on this part's own failures on this machine model."],
  pooled: ["Partly borrowed", "Few failures so far, so the records of other machine models and parts fill in."],
  exposure: [
    "No failure yet",
    "It has never failed, so the figure comes from other rare parts. It may still wear out.",
  ],
  expert: ["Experts' estimate", "No replacement is on record, so it rests on what experts expect."],
  sales: ["Past use", "Rests on what was sold, or fitted to unregistered machines, and on no machine's age."],
};

const METHODS = {
  fleet: ["Fleet forecast", "The next 12 months, from today's part ages, recent failures and planned changes."],
  renewal: ["Over a service life", "The yearly average over a machine's whole life, repeat failures included."],
  approximation: ["Service life, short formula", "Nearly the same, by a formula that can be checked by hand."],
  gamma: ["Gamma-percent life", "Yearly use divided by a cautious life: the lower confidence limit of the mean."],
  mean_life: ["Mean life", "Yearly use divided by the mean life of the original part."],
  average: ["Past average", "Parts used so far, divided by the machine-years on record."],
  expert: ["Experts' estimate", "The median of the experts' estimates."],
};

const RIVALS = {
  fleet: ["Fleet forecast", "The forecast of this report."],
  last_year: ["Same as last year", "The pieces used a year before."],
  last_year_rate: ["Last year's rate", "Last year's pieces per machine, times the machines in service."],
  three_year_rate: ["Three-year rate", "The last three years' pieces per machine, times the machines in service."],
  average: ["Past average", "All years' pieces per machine, times the machines in service."],
};

const RIVALS_WITHOUT_REGISTER = {
  ...RIVALS,
  fleet: ["Our forecast", "The forecast of this report."],
  last_year_rate: ["Last year's rate", "The mean monthly use of the last year on record."],
  three_year_rate: ["Three-year rate", "The mean monthly use of the last three years."],
  average: ["Past average", "The mean monthly use of all the time on record."],
};

const SIGNALS = {
  rate_change: ["Rate changed", "The part has failed more or less often since some date. The forecast follows that."],
  cohort: ["One year's parts differ", "Parts installed in one year fail more or less often, as after a bad batch."],
  campaign: ["One-off burst", "Many were replaced in a short time, as in a recall. The forecast does not repeat it."],
};

const CAUSES = {
  ageing: ["Ageing", "The parts now in service are older, or younger, than last year's."],
  fleet_size: ["Fleet size", "There will be more machines in service, or fewer."],
  use: ["Use", "The machines will work more, or less."],
  services: ["Services", "More planned services fall due than last year, or fewer."],
  signal: ["Signal", "The part's failure rate has changed."],
  late_records: ["Late records", "Some of last year's use has not been reported yet."],
  chance: ["Chance", "Nothing else explains it: last year was unusual."],
};

const QUEUES = {
  erlang_c: ["Open queue (Erlang C)", "Requests arrive at a steady rate and take any free spare."],
  finite_fleet: ["Finite fleet", "As the open queue, but a waiting machine makes no further request."],
  pooled: ["Simple pool", "All spares act as one fast server. It tends to ask for more of them."],
};

const FLAGS = {
  typo: ["Typing error", "The value is impossible, so one was estimated from the other readings."],
  replaced: ["Meter replaced", "The meter started again, so the old one's count is added from here on."],
  rollover: ["Meter rolled over", "The meter passed its last digit, so the lost count is added from here on."],
  offset: ["Earlier count added", "A repair's value was read from a replaced or rolled-over meter."],
  imputed: ["Missing, estimated", "A repair had no meter value, so one was estimated from the readings."],
};

const STAGES = { first: ["Original parts"], later: ["Replacements"] };
const DISTRIBUTIONS = { weibull: ["Weibull"], normal: ["Normal"], mixture: ["Mix of new and repaired"] };
const INSTALLED = { new: ["New"], repaired: ["Repaired"], unrecorded: ["Not recorded"] };
const NORM_UNIT = "parts per 100 machines a year";
const RECENT_RATE_MEANING =
  "The recent rate is the plain rule to compare with: the last 12 months' pieces per machine, " +
  "times the machines ahead, plus those months' sales.";
const WAITING_MEANING = "A repair whose machine is unknown counts as demand, and not yet for lives and norms.";
const STOCK_MEANING = "A stock level counts what is on the shelf and what is on order.";

const named = (words, code) => words[code]?.[0] ?? code ?? DASH;
const meaning = (words, code) => words[code]?.[1];

/** The basis of a figure as a badge. Where there is no figure, the basis would mislead. */
function basisBadge(basis, figure) {
  if (figure == null) return badge("bad", "No figure");
  const tone = { own: "good", sales: "good", pooled: "plain" }[basis] ?? "warn";
  return basis ? badge(tone, named(BASES, basis), meaning(BASES, basis)) : DASH;
}
