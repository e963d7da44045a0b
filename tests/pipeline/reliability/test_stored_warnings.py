"""Publications stored before warnings had a table of their own get theirs from their notes."""

import sqlalchemy as sa

from pipeline.database import migrate
from pipeline.database.connection import open_database, reading

POOR = (
    "Warning: poor fit. The curve fitted to {} lives misses the records by up to 21%, so compare with the average norm."
)
NOTES = {
    "clean": None,
    "poor": f"{POOR.format('first')} {POOR.format('later')} Only 3 replacements have failed so far, so the life of "
    "replacements (q) is uncertain.",
    "broken": "The models could not be computed for this part (ValueError: no. Really (no)).",
    "unfailed": "No failure yet in 800,000 h of use. The figures are a bound: the constant rate at which that has even "
    "odds. They cannot foresee wear-out.",
    "thin": "Only one original part has failed, so the estimate leans on the catalogue's usual values. No replacement "
    "has failed yet, so their life (q) is assumed from the catalogue's usual values.",
}


def test_old_notes_become_typed_warnings(db):
    with sa.create_engine(db, poolclass=sa.NullPool).begin() as connection:
        migrate.migrate_tables(connection, "0002")
        connection.exec_driver_sql(
            "INSERT INTO publications (publication_id, created_at, as_of, program_version, settings, fingerprint)"
            " VALUES (1, '2020-01-01 00:00:00', '2020-01-01', '0', '{}', '')"
        )
        connection.exec_driver_sql("UPDATE publication_pointer SET publication_id = 1, last_number = 1")
        insert = "INSERT INTO published_parameters (publication_id, model, part_no, note) VALUES (1, 'T', :part, :note)"
        connection.execute(sa.text(insert), [{"part": part, "note": note} for part, note in NOTES.items()])
    with reading(open_database(db, create=False)) as connection:
        rows = connection.exec_driver_sql("SELECT * FROM current_warnings").all()
    assert {(row.part_no, row.kind, bool(row.is_serious)) for row in rows} == {
        ("poor", "poor_fit", True),
        ("poor", "few_later_failures", False),
        ("broken", "computation_failed", True),
        ("unfailed", "no_failure", False),
        ("thin", "few_first_failures", False),
        ("thin", "few_later_failures", False),
    }
    for part, note in NOTES.items():
        assert len(" ".join(row.note for row in rows if row.part_no == part)) == len(note or "")
