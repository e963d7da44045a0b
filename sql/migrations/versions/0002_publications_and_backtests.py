"""Publications, their result tables, and backtests."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

IMMUTABLE = (
    "publications",
    "publication_loads",
    "published_norms",
    "published_norms_by_age",
    "published_gamma",
    "published_experts",
    "published_allocation",
    "published_systems",
    "published_network_demand",
    "published_demand",
    "published_monthly_demand",
    "published_monthly_history",
    "published_stock",
    "published_stock_curve",
    "published_queue",
    "published_fits",
    "published_parameters",
    "published_survival",
    "published_replacement_laws",
    "published_repair_quality",
    "published_dealers",
    "published_meter_flags",
)


def upgrade() -> None:
    create_tables()
    op.execute("INSERT INTO publication_pointer (only_row, last_number) VALUES (1, 0)")
    forbid_updates()


def forbid_updates() -> None:
    refusal = "'A publication cannot be changed'"
    if op.get_bind().dialect.name == "sqlite":
        action = f"BEGIN SELECT RAISE(ABORT, {refusal}); END"
    else:
        body = f"BEGIN RAISE integrity_constraint_violation USING MESSAGE = {refusal}; END"
        op.execute(f"CREATE FUNCTION refuse_publication_change() RETURNS trigger LANGUAGE plpgsql AS $${body}$$")
        action = "EXECUTE FUNCTION refuse_publication_change()"
    for table in IMMUTABLE:
        op.execute(f"CREATE TRIGGER {table}_immutable BEFORE UPDATE ON {table} FOR EACH ROW {action}")


def create_tables() -> None:
    op.create_table(
        "publications",
        sa.Column("publication_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("program_version", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("notes", sa.Text()),
        sa.Column("previous_publication_id", sa.Integer()),
        sa.PrimaryKeyConstraint("publication_id", name=op.f("pk_publications")),
        comment="Sets of results. None is ever changed.",
    )
    op.create_table(
        "publication_loads",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_publication_loads_load_id")),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_publication_loads_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "load_id", name=op.f("pk_publication_loads")),
        comment="The loads behind each publication.",
    )
    op.create_table(
        "published_norms",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("method", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("per_100_machines_year", sa.Double()),
        sa.Column("low", sa.Double()),
        sa.Column("high", sa.Double()),
        sa.Column("is_recommended", sa.Boolean()),
        sa.Column("name", sa.Text()),
        sa.Column("basis", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint("per_100_machines_year >= 0", name=op.f("ck_published_norms_range")),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_norms_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", "method", name=op.f("pk_published_norms")),
        comment="Parts per 100 machines a year by each method. Exactly one method of a model and part is recommended.",
    )
    op.create_index(
        op.f("ix_published_norms_publication_id_part_no"),
        "published_norms",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_norms_by_age",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("service_year", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("per_100_machines_year", sa.Double()),
        sa.CheckConstraint("per_100_machines_year >= 0", name=op.f("ck_published_norms_by_age_range")),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_norms_by_age_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "publication_id", "model", "part_no", "service_year", name=op.f("pk_published_norms_by_age")
        ),
        comment="The renewal norm for machines in each year of service.",
    )
    op.create_index(
        op.f("ix_published_norms_by_age_publication_id_part_no"),
        "published_norms_by_age",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_gamma",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("sample_size", sa.Double()),
        sa.Column("k", sa.Double()),
        sa.Column("gamma_life", sa.Double()),
        sa.Column("gamma", sa.Double()),
        sa.Column("chosen_gamma", sa.Double()),
        sa.Column("chosen_gamma_life", sa.Double()),
        sa.Column("sample_size_needed", sa.Integer()),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_gamma_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", name=op.f("pk_published_gamma")),
        comment="Gamma-percent life: planning on the lower confidence limit of the mean first life.",
    )
    op.create_index(
        op.f("ix_published_gamma_publication_id_part_no"),
        "published_gamma",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_experts",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("experts", sa.Integer()),
        sa.Column("median", sa.Double()),
        sa.Column("lowest", sa.Double()),
        sa.Column("highest", sa.Double()),
        sa.Column("kendall_w", sa.Double()),
        sa.Column("p_value", sa.Double()),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_experts_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", name=op.f("pk_published_experts")),
        comment="Experts' estimates, and how far each model's panel agrees.",
    )
    op.create_index(
        op.f("ix_published_experts_publication_id_part_no"),
        "published_experts",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_allocation",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("failure_share", sa.Double()),
        sa.Column("allocated_share", sa.Double()),
        sa.Column("failure_rate", sa.Double()),
        sa.Column("allowed_failure_rate", sa.Double()),
        sa.Column("mean_repair_hours", sa.Double()),
        sa.Column("allowed_repair_hours", sa.Double()),
        sa.Column("meets_rate", sa.Boolean()),
        sa.Column("meets_repair", sa.Boolean()),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_allocation_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", name=op.f("pk_published_allocation")),
        comment="Each part's share of its machine model's reliability targets.",
    )
    op.create_index(
        op.f("ix_published_allocation_publication_id_part_no"),
        "published_allocation",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_systems",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter_unit", sa.Text()),
        sa.Column("machines", sa.Integer()),
        sa.Column("failures", sa.Integer()),
        sa.Column("failure_rate", sa.Double()),
        sa.Column("allowed_failure_rate", sa.Double()),
        sa.Column("mtbf", sa.Double()),
        sa.Column("mean_repair_hours", sa.Double()),
        sa.Column("availability", sa.Double()),
        sa.Column("target_availability", sa.Double()),
        sa.Column("target_survival_probability", sa.Double()),
        sa.Column("mission", sa.Double()),
        sa.Column("shares", sa.Text()),
        sa.Column("uses_default_targets", sa.Boolean()),
        sa.Column("meets_rate", sa.Boolean()),
        sa.Column("meets_availability", sa.Boolean()),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_systems_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", name=op.f("pk_published_systems")),
        comment="Each machine model as a series system, against its targets.",
    )
    op.create_table(
        "published_network_demand",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("expected", sa.Double()),
        sa.Column("low", sa.Integer()),
        sa.Column("high", sa.Integer()),
        sa.Column("last_year", sa.Integer()),
        sa.Column("unit_cost", sa.Double()),
        sa.Column("basis", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint(
            "expected >= 0 AND low >= 0 AND high >= low", name=op.f("ck_published_network_demand_range")
        ),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_network_demand_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "part_no", name=op.f("pk_published_network_demand")),
        comment="Demand of the whole network in the 12 months after the as-of date.",
    )
    op.create_table(
        "published_demand",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("dealer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("expected", sa.Double()),
        sa.Column("low", sa.Integer()),
        sa.Column("high", sa.Integer()),
        sa.Column("last_year", sa.Integer()),
        sa.CheckConstraint("expected >= 0 AND low >= 0 AND high >= low", name=op.f("ck_published_demand_range")),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_demand_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "dealer", "part_no", name=op.f("pk_published_demand")),
        comment="Demand of each dealer's machines in the 12 months after the as-of date.",
    )
    op.create_index(
        op.f("ix_published_demand_publication_id_part_no"),
        "published_demand",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_monthly_demand",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("expected", sa.Double()),
        sa.Column("low", sa.Integer()),
        sa.Column("high", sa.Integer()),
        sa.CheckConstraint(
            "expected >= 0 AND low >= 0 AND high >= low", name=op.f("ck_published_monthly_demand_range")
        ),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_monthly_demand_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "part_no", "month", name=op.f("pk_published_monthly_demand")),
        comment="Demand of the whole network in each of the 12 months after the as-of date.",
    )
    op.create_table(
        "published_monthly_history",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("used", sa.Integer()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_monthly_history_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "part_no", "month", name=op.f("pk_published_monthly_history")),
        comment="Parts used by the whole network in each of up to 36 months before the as-of date.",
    )
    op.create_table(
        "published_stock",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("dealer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("stock_level", sa.Integer()),
        sa.Column("service_stock_level", sa.Integer()),
        sa.Column("peak_stock_level", sa.Integer()),
        sa.Column("peak_month", sa.Date()),
        sa.Column("service_level", sa.Double()),
        sa.Column("achieved_service_level", sa.Double()),
        sa.Column("fill_rate", sa.Double()),
        sa.Column("lead_time_days", sa.Double()),
        sa.Column("lead_time_demand", sa.Double()),
        sa.Column("unit_cost", sa.Double()),
        sa.Column("stock_value", sa.Double()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint("stock_level >= 0", name=op.f("ck_published_stock_range")),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_stock_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "dealer", "part_no", name=op.f("pk_published_stock")),
        comment="What each dealer should hold, on the shelf plus on order, when every part issued is reordered "
        "at once.",
    )
    op.create_index(
        op.f("ix_published_stock_publication_id_part_no"),
        "published_stock",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_stock_curve",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("point", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("stock_value", sa.Double()),
        sa.Column("downtime_cost_per_year", sa.Double()),
        sa.Column("fill_rate", sa.Double()),
        sa.Column("is_chosen", sa.Boolean()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_stock_curve_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "point", name=op.f("pk_published_stock_curve")),
        comment="What money buys: the best stock for each total value, over the parts whose unit and downtime "
        "costs are known.",
    )
    op.create_table(
        "published_queue",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("dealer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("queue_model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("machines", sa.Integer()),
        sa.Column("load", sa.Double()),
        sa.Column("waiting_cost", sa.Double()),
        sa.Column("holding_cost", sa.Double()),
        sa.Column("spares", sa.Integer()),
        sa.Column("cost_per_hour", sa.Double()),
        sa.Column("cost_curve", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint(
            "queue_model IN ('pooled', 'erlang_c', 'finite_fleet')", name=op.f("ck_published_queue_range")
        ),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_queue_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "dealer", "part_no", "queue_model", name=op.f("pk_published_queue")),
        comment="The cheapest number of spares by three queue models, for the mean demand of the next 12 months.",
    )
    op.create_index(
        op.f("ix_published_queue_publication_id_part_no"),
        "published_queue",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_fits",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("stage", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("law", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("shape", sa.Double()),
        sa.Column("shape_low", sa.Double()),
        sa.Column("shape_high", sa.Double()),
        sa.Column("scale", sa.Double()),
        sa.Column("scale_low", sa.Double()),
        sa.Column("scale_high", sa.Double()),
        sa.Column("mean", sa.Double()),
        sa.Column("mean_low", sa.Double()),
        sa.Column("mean_high", sa.Double()),
        sa.Column("sd", sa.Double()),
        sa.Column("sd_low", sa.Double()),
        sa.Column("sd_high", sa.Double()),
        sa.Column("failures", sa.Integer()),
        sa.Column("censored", sa.Integer()),
        sa.Column("aic", sa.Double()),
        sa.Column("distance", sa.Double()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint(
            "stage IN ('first', 'later') AND law IN ('weibull', 'normal')", name=op.f("ck_published_fits_range")
        ),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_fits_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", "stage", "law", name=op.f("pk_published_fits")),
        comment="Each group's own maximum-likelihood fits, before any pooling. Where none exists the figures are"
        " empty.",
    )
    op.create_index(
        op.f("ix_published_fits_publication_id_part_no"), "published_fits", ["publication_id", "part_no"], unique=False
    )
    op.create_table(
        "published_parameters",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("meter_unit", sa.Text()),
        sa.Column("law", sa.Text()),
        sa.Column("law_later", sa.Text()),
        sa.Column("mean_life_first", sa.Double()),
        sa.Column("mean_life_first_low", sa.Double()),
        sa.Column("mean_life_first_high", sa.Double()),
        sa.Column("mean_life_later", sa.Double()),
        sa.Column("mean_life_later_low", sa.Double()),
        sa.Column("mean_life_later_high", sa.Double()),
        sa.Column("b1", sa.Double()),
        sa.Column("b1_low", sa.Double()),
        sa.Column("b1_high", sa.Double()),
        sa.Column("b2", sa.Double()),
        sa.Column("b2_low", sa.Double()),
        sa.Column("b2_high", sa.Double()),
        sa.Column("q", sa.Double()),
        sa.Column("q_low", sa.Double()),
        sa.Column("q_high", sa.Double()),
        sa.Column("v", sa.Double()),
        sa.Column("failure_rate", sa.Double()),
        sa.Column("failure_rate_low", sa.Double()),
        sa.Column("failure_rate_high", sa.Double()),
        sa.Column("repair_rate", sa.Double()),
        sa.Column("mean_repair_hours", sa.Double()),
        sa.Column("mean_wait_hours", sa.Double()),
        sa.Column("failure_share", sa.Double()),
        sa.Column("failures", sa.Integer()),
        sa.Column("preventive_changes", sa.Integer()),
        sa.Column("imputed_meters", sa.Integer()),
        sa.Column("qty_per_machine", sa.Integer()),
        sa.Column("machines", sa.Integer()),
        sa.Column("machine_years", sa.Double()),
        sa.Column("annual_use", sa.Double()),
        sa.Column("own_weight", sa.Double()),
        sa.Column("basis", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.CheckConstraint(
            "basis IN ('own', 'pooled', 'exposure', 'expert') AND q > 0", name=op.f("ck_published_parameters_range")
        ),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_parameters_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", name=op.f("pk_published_parameters")),
        comment="What the models use for each model and part, after thin data has borrowed strength.",
    )
    op.create_index(
        op.f("ix_published_parameters_publication_id_part_no"),
        "published_parameters",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_survival",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("stage", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("age", sa.Double(), autoincrement=False, nullable=False),
        sa.Column("survival", sa.Double()),
        sa.Column("survival_low", sa.Double()),
        sa.Column("survival_high", sa.Double()),
        sa.Column("survival_by_law", sa.Double()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_survival_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "publication_id", "part_no", "model", "stage", "age", name=op.f("pk_published_survival")
        ),
        comment="Points of the Kaplan-Meier curve, at most 40 a stage, beside the law that the models use.",
    )
    op.create_table(
        "published_replacement_laws",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("fitted", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("share", sa.Double()),
        sa.Column("failures", sa.Integer()),
        sa.Column("shape", sa.Double()),
        sa.Column("mean_life", sa.Double()),
        sa.Column("q", sa.Double()),
        sa.Column("q_low", sa.Double()),
        sa.Column("q_high", sa.Double()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_replacement_laws_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "publication_id", "model", "part_no", "fitted", name=op.f("pk_published_replacement_laws")
        ),
        comment="Lives of new and of repaired replacements, for parts whose log says what was fitted.",
    )
    op.create_index(
        op.f("ix_published_replacement_laws_publication_id_part_no"),
        "published_replacement_laws",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_repair_quality",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("dealer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("replacements", sa.Integer()),
        sa.Column("failures", sa.Integer()),
        sa.Column("expected_failures", sa.Double()),
        sa.Column("q", sa.Double()),
        sa.Column("q_low", sa.Double()),
        sa.Column("q_high", sa.Double()),
        sa.Column("network_q", sa.Double()),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_repair_quality_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint(
            "publication_id", "dealer", "model", "part_no", name=op.f("pk_published_repair_quality")
        ),
        comment="How long the replacements that each dealer fitted have lasted.",
    )
    op.create_index(
        op.f("ix_published_repair_quality_publication_id_part_no"),
        "published_repair_quality",
        ["publication_id", "part_no"],
        unique=False,
    )
    op.create_table(
        "published_dealers",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("dealer", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("machines", sa.Integer()),
        sa.Column("reported_through", sa.Date()),
        sa.Column("days_late", sa.Integer()),
        sa.Column("is_late", sa.Boolean()),
        sa.Column("failures", sa.Integer()),
        sa.Column("expected_failures", sa.Double()),
        sa.Column("relative_life", sa.Double()),
        sa.Column("relative_life_low", sa.Double()),
        sa.Column("relative_life_high", sa.Double()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_dealers_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "dealer", name=op.f("pk_published_dealers")),
        comment="The date at which each dealer's lives were censored, and their repair quality over all parts.",
    )
    op.create_table(
        "published_meter_flags",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("flag_no", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("dealer", sa.Text()),
        sa.Column("machine_id", sa.Text()),
        sa.Column("dated_on", sa.Date()),
        sa.Column("part_no", sa.Text()),
        sa.Column("flag", sa.Text()),
        sa.Column("reported", sa.Double()),
        sa.Column("used", sa.Double()),
        sa.Column("load_id", sa.Integer()),
        sa.Column("line", sa.Integer()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_meter_flags_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "flag_no", name=op.f("pk_published_meter_flags")),
        comment="Meter values that were not used as reported. Of imputed ones, the newest 100 of each model and "
        "part are listed.",
    )
    op.create_table(
        "publication_pointer",
        sa.Column("only_row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("publication_id", sa.Integer()),
        sa.Column("last_number", sa.Integer(), nullable=False),
        sa.CheckConstraint("only_row = 1", name=op.f("ck_publication_pointer_one_row")),
        sa.ForeignKeyConstraint(
            ["publication_id"], ["publications.publication_id"], name=op.f("fk_publication_pointer_publication_id")
        ),
        sa.PrimaryKeyConstraint("only_row", name=op.f("pk_publication_pointer")),
        comment="Which publication the current views show.",
    )
    op.create_table(
        "remembered",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_remembered")),
        comment="Small facts that one command leaves for the next.",
    )
    op.create_table(
        "fit_cache",
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("fit", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("fingerprint", name=op.f("pk_fit_cache")),
        comment="Each group's own fit, so that only groups whose lives changed are fitted again.",
    )
    op.create_table(
        "backtests",
        sa.Column("backtest_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("program_version", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("backtest_id", name=op.f("pk_backtests")),
        comment="Runs of the backtest.",
    )
    op.create_table(
        "backtest_points",
        sa.Column("backtest_id", sa.Integer(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("part_no", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("expected", sa.Double(), nullable=False),
        sa.Column("low", sa.Integer()),
        sa.Column("high", sa.Integer()),
        sa.Column("actual", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["backtest_id"], ["backtests.backtest_id"], name=op.f("fk_backtest_points_backtest_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("backtest_id", "as_of", "part_no", "method", name=op.f("pk_backtest_points")),
        comment="Forecasts of network demand made from past dates, beside what happened. Only fleet has an interval.",
    )
