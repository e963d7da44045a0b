"""Each part's warnings as rows of their own, read for stored publications out of the notes that held them."""

import re
from collections.abc import Iterator

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

SERIOUS = {"computation_failed", "too_little_use", "no_machines", "poor_fit", "not_converged"}

# The sentences as they were written up to revision 0002.
SENTENCES = {
    "computation_failed": r"^The models could not be computed for this part \((?s:.*)\)\.",
    "too_little_use": r"There is no figure yet: too little use[^.]*\.",
    "no_machines": r"The model has no machine on record, so its yearly use is unknown\.",
    "poor_fit": r"Warning: poor fit\. The curve[^.]*\.",
    "not_converged": r"Warning: that estimate did not settle[^.]*\.",
    "no_failure": r"(?:No life has ended in a failure|No failure yet) in .*? cannot foresee wear-out\.",
    "expert_estimate": r"No replacement is on record, so the figures rest[^.]*\.",
    "experts_too_high": r"At that rate about [^.]*\.",
    "borrowed_life": r"No failure yet on this model[^.]*\.",
    "tied_failures": r"The failures fall at nearly one age[^.]*\.",
    "few_first_failures": r"(?:No|Only one|[\d,]+) original parts? [^.]* so the estimate leans on[^.]*\.",
    "few_later_failures": r"(?:No|Only one|Only \d+) replacements? (?:has|have) failed[^.]*\.",
    "extrapolated": r"The mean life is an extrapolation[^.]*\.",
    "positions_unknown": r"Positions are not recorded[^.]*\.",
    "history_unknown": r"Some machines' early history[^.]*\.",
    "positions_inferred": r"The log shows \d+ positions[^.]*\.",
    "positions_exceeded": r"The log names more positions[^.]*\.",
    "zero_lives": r"[\d,]+ of the parts used had a life of zero length[^.]*\.",
    "outside_record": r"[\d,]+ of the repairs are dated before[^.]*\.",
}

REWORDED_TABLES = {
    "published_fits": (
        "Each model and part's own maximum-likelihood fits, before any pooling. "
        "Where none exists the figures are empty."
    ),
    "published_survival": (
        "Points of the Kaplan-Meier curve, at most 40 a stage, beside the distribution that the models use."
    ),
    "fit_cache": "Each model and part's own fit, so that only those whose lives changed are fitted again.",
}


def upgrade() -> None:
    warnings = op.create_table(
        "published_warnings",
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("part_no", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("is_serious", sa.Boolean()),
        sa.Column("note", sa.Text()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f("fk_published_warnings_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", "model", "part_no", "kind", name=op.f("pk_published_warnings")),
        comment="What to know before relying on a part's figures: one row for each kind of warning.",
    )
    op.create_index(op.f("ix_published_warnings_publication_id_part_no"), warnings.name, ["publication_id", "part_no"])
    connection = op.get_bind()
    if connection.dialect.name == "sqlite":
        action = "BEGIN SELECT RAISE(ABORT, 'A publication cannot be changed'); END"
    else:
        action = "EXECUTE FUNCTION refuse_publication_change()"
        for table, comment in REWORDED_TABLES.items():
            op.create_table_comment(table, comment)
    op.execute(f"CREATE TRIGGER published_warnings_immutable BEFORE UPDATE ON published_warnings FOR EACH ROW {action}")
    for number in connection.scalars(sa.text("SELECT publication_id FROM publications")).all():
        if rows := list(stored_warnings(connection, number)):
            connection.execute(warnings.insert(), rows)


def stored_warnings(connection: sa.Connection, number: int) -> Iterator[dict[str, object]]:
    notes = sa.text("""
        SELECT p.model, p.part_no, p.note, n.note
        FROM published_parameters AS p
        LEFT JOIN published_norms AS n
            ON n.publication_id = p.publication_id AND n.model = p.model AND n.part_no = p.part_no AND n.is_recommended
        WHERE p.publication_id = :number
    """)
    for model, part_no, of_parameters, of_norm in connection.execute(notes, {"number": number}).all():
        key = {"publication_id": number, "model": model, "part_no": part_no}
        for kind, sentence in SENTENCES.items():
            if found := re.findall(sentence, of_parameters or "") or re.findall(sentence, of_norm or ""):
                yield key | {"kind": kind, "is_serious": kind in SERIOUS, "note": " ".join(found)}
