"""Published facts about how long parts last."""

from pipeline.common.part_warnings import WarningKind
from pipeline.database.tables import columns as g

FITS = g.result_table(
    "fits",
    "Each model and part's own maximum-likelihood fits, before any pooling. Where none exists the figures are empty.",
    (g.MODEL, g.PART, g.STAGE, g.text("law", "weibull or normal.")),
    *g.with_limits(g.number("shape", "Weibull shape. Above 1 the part wears out.")),
    *g.with_limits(g.number("scale", "Weibull scale: the age that 37% of parts reach.", g.METER)),
    *g.with_limits(g.number("mean", "Mean life.", g.METER)),
    *g.with_limits(g.number("sd", "Standard deviation of the life.", g.METER)),
    g.FAILURES,
    g.count("censored", "Lives that are still running, or that ended without a failure."),
    g.number("aic", "Akaike's information criterion. Of a stage's two distributions the lower fits better."),
    g.number("distance", "Largest gap between the distribution and the Kaplan-Meier curve, as a probability."),
    g.NOTE,
    check="stage IN ('first', 'later') AND law IN ('weibull', 'normal')",
)

PARAMETERS = g.result_table(
    "parameters",
    "What the models use for each model and part, after thin data has borrowed strength.",
    (g.MODEL, g.PART),
    g.NAME,
    g.METER_UNIT,
    g.text("law", "The distribution of first lives: weibull or normal."),
    g.text("law_later", "The distribution of later lives: weibull, normal, or mixture of new and repaired parts."),
    *g.with_limits(g.number("mean_life_first", "Mean life of the original part.", g.METER)),
    *g.with_limits(g.number("mean_life_later", "Mean life of a replacement.", g.METER)),
    *g.with_limits(g.number("b1", "Weibull shape of first lives.")),
    *g.with_limits(g.number("b2", "Weibull shape of later lives.")),
    *g.with_limits(g.Q),
    g.number("v", "V: standard deviation of the first life over its mean."),
    *g.with_limits(g.FAILURE_RATE),
    g.number("repair_rate", "μ: one over the mean repair time.", "repairs per hour"),
    g.MEAN_REPAIR_HOURS,
    g.number("mean_wait_hours", "Mean of the reported waits for the part.", "hours"),
    g.FAILURE_SHARE,
    g.FAILURES,
    g.count("preventive_changes", "Parts that were changed before they failed."),
    g.count("imputed_meters", "Repairs whose meter value is interpolated, not reported."),
    g.count("qty_per_machine", "z: positions of the part on one machine."),
    g.MACHINES,
    g.number("machine_years", "Time for which the model's repairs are on record.", "years"),
    g.number("annual_use", "u: mean use of one machine.", "meter units per year"),
    g.number("own_weight", "From 0 to 1: how far the shape rests on the part's failures on this model."),
    g.BASIS,
    g.NOTE,
    check="basis IN ('own', 'pooled', 'exposure', 'expert') AND q > 0",
)

WARNINGS = g.result_table(
    "warnings",
    "What to know before relying on a part's figures: one row for each kind of warning.",
    (g.MODEL, g.PART, g.text("kind", f"One of {', '.join(WarningKind)}.")),
    g.flag("is_serious", "Whether a figure of the part is missing, or should be checked before it is used."),
    g.NOTE,
)

SURVIVAL = g.result_table(
    "survival",
    "Points of the Kaplan-Meier curve, at most 40 a stage, beside the distribution that the models use.",
    (g.PART, g.MODEL, g.STAGE, g.number("age", "Age of the part.", g.METER)),
    *g.with_limits(g.number("survival", "Share of parts that last beyond this age, by Kaplan-Meier.")),
    g.number("survival_by_law", "The same share by the distribution that the models use."),
)

REPLACEMENT_LAWS = g.result_table(
    "replacement_laws",
    "Lives of new and of repaired replacements, for parts whose log says what was fitted.",
    (g.MODEL, g.PART, g.text("fitted", "new, repaired or unrecorded.")),
    g.number("share", "This kind's share of the replacements. Norms use this mix."),
    g.FAILURES,
    g.number("shape", "Weibull shape."),
    g.number("mean_life", "Mean life.", g.METER),
    *g.with_limits(g.Q),
)

REPAIR_QUALITY = g.result_table(
    "repair_quality",
    "How long the replacements that each dealer fitted have lasted.",
    (g.DEALER, g.MODEL, g.PART),
    g.count("replacements", "Replacements that the dealer fitted."),
    g.count("failures", "Those of them that have failed."),
    g.number("expected_failures", "Those that would have failed at the network's repair quality."),
    *g.with_limits(g.Q),
    g.number("network_q", "q of the same model and part at all dealers together."),
    g.NOTE,
)

DEALERS = g.result_table(
    "dealers",
    "The date at which each dealer's lives were censored, and their repair quality over all parts.",
    (g.DEALER,),
    g.MACHINES,
    g.day("reported_through", "The date up to which the dealer's log counts as complete."),
    g.count("days_late", "From that date to the as-of date.", "days"),
    g.flag("is_late", "Whether that exceeds the setting late_after_days."),
    g.count("failures", "Replacements fitted by the dealer that have failed."),
    g.number("expected_failures", "Those that would have failed at the network's repair quality."),
    *g.with_limits(g.number("relative_life", "Life of the dealer's replacements over the network's. 1 is average.")),
)

METER_FLAGS = g.result_table(
    "meter_flags",
    "Meter values that were not used as reported. Of imputed ones, the newest 100 of each model and part are listed.",
    (g.count("flag_no", "Number of the flag within the publication."),),
    g.DEALER,
    g.text("machine_id", "The machine."),
    g.day("dated_on", "Date of the reading or the repair."),
    g.text("part_no", "The part, if the value belongs to a repair."),
    g.text("flag", "What was found, such as imputed or typo."),
    g.number("reported", "The value as sent.", g.METER),
    g.number("used", "The machine's cumulative use that the models take.", g.METER),
    g.count("load_id", "The load that brought the row."),
    g.count("line", "The row's line in its file."),
)
