"""Published norms and reliability targets."""

from pipeline.database.tables import columns as g

NORMS = g.result_table(
    "norms",
    "Parts per 100 machines a year by each method. Exactly one method of a model and part is recommended.",
    (g.MODEL, g.PART, g.text("method", "fleet, renewal, approximation, gamma, mean_life, average or expert.")),
    g.PER_100,
    g.number("low", "fleet: next year's 5% point. expert: the lowest estimate.", g.NORM),
    g.number(
        "high",
        "fleet: next year's 95% point. expert: the highest estimate. average: the upper limit, if none was used.",
        g.NORM,
    ),
    g.flag("is_recommended", "Whether this is the figure to plan with."),
    g.NAME,
    g.BASIS,
    g.NOTE,
    check="per_100_machines_year >= 0",
)

NORMS_BY_AGE = g.result_table(
    "norms_by_age",
    "The renewal norm for machines in each year of service.",
    (g.MODEL, g.PART, g.count("service_year", "Year of service. 1 is the year after commissioning.")),
    g.PER_100,
    check="per_100_machines_year >= 0",
)

GAMMA = g.result_table(
    "gamma",
    "Gamma-percent life: planning on the lower confidence limit of the mean first life.",
    (g.MODEL, g.PART),
    g.number("sample_size", "N: the number of complete lives that would give the same precision."),
    g.number("k", "K: the planning life over the mean life."),
    g.number("gamma_life", "The planning life.", g.METER),
    g.number("gamma", "Probability that a part reaches the planning life."),
    g.number("chosen_gamma", "The probability chosen in the settings."),
    g.number("chosen_gamma_life", "The age that a part reaches with that probability.", g.METER),
    g.count("sample_size_needed", "Complete lives needed for the precision chosen in the settings."),
    g.NOTE,
)

EXPERTS = g.result_table(
    "experts",
    "Experts' estimates, and how far each model's panel agrees.",
    (g.MODEL, g.PART),
    g.count("experts", "Experts who gave an estimate."),
    g.number("median", "Their median.", g.NORM),
    g.number("lowest", "The lowest estimate.", g.NORM),
    g.number("highest", "The highest estimate.", g.NORM),
    g.number("kendall_w", "Kendall's W for the model's panel: 0 is no agreement on the order of parts, 1 is full."),
    g.number("p_value", "Probability of such agreement by chance."),
    g.NOTE,
)

ALLOWED_RATE = g.number("allowed_failure_rate", "The highest failure rate that meets the target.", g.RATE)
MEETS_RATE = g.flag("meets_rate", "Whether the failure rate is within the allowed one.")

ALLOCATION = g.result_table(
    "allocation",
    "Each part's share of its machine model's reliability targets.",
    (g.MODEL, g.PART),
    g.NAME,
    g.FAILURE_SHARE,
    g.number("allocated_share", "The part's share of the allowed system failure rate."),
    g.FAILURE_RATE,
    ALLOWED_RATE,
    g.MEAN_REPAIR_HOURS,
    g.number("allowed_repair_hours", "The longest mean repair that meets the availability target.", "hours"),
    MEETS_RATE,
    g.flag("meets_repair", "Whether the mean repair time is within the allowed one."),
    g.NOTE,
)

SYSTEMS = g.result_table(
    "systems",
    "Each machine model as a series system, against its targets.",
    (g.MODEL,),
    g.METER_UNIT,
    g.MACHINES,
    g.FAILURES,
    g.number("failure_rate", "System λ: failures of all parts on one machine.", g.RATE),
    ALLOWED_RATE,
    g.number("mtbf", "Mean use between failures.", g.METER),
    g.number("mean_repair_hours", "Mean repair time over all failures.", "hours"),
    g.number("availability", "Share of time not under repair: of working hours for hour meters, else calendar hours."),
    g.number("target_availability", "Wanted availability."),
    g.number("target_survival_probability", "Wanted probability of no failure over the mission."),
    g.number("mission", "The span of that target.", g.METER),
    g.text("shares", "How the allowed rate is shared: observed, equal or reference."),
    g.flag("uses_default_targets", "Whether any target is a default, not a setting."),
    MEETS_RATE,
    g.flag("meets_availability", "Whether availability reaches its target."),
    g.NOTE,
)
