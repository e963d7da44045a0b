from pipeline.database.connection import open_database, transaction
from pipeline.database.tables.remembered import recall, remember


def test_a_fact_is_kept_replaced_and_forgotten(db):
    with transaction(open_database(db)) as connection:
        remember(connection, "other", "stays")
        for value in ("first", "second", None):
            remember(connection, "settings_file", value)
            assert recall(connection, "settings_file") == value
        assert recall(connection, "other") == "stays"
