import pytest

from pipeline.tables import FIELDS, TABLES
from pipeline.tables.markers import MARKERS
from pipeline.tables.reference import tables_reference


def test_the_manual_is_current(manual):
    assert manual("tables.md") == tables_reference()


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_declaration_names_only_its_own_columns(table):
    named = {*table.key, *table.hashed, *table.one_of, *(table.grouping or ()), table.dated_by}
    named |= {field.follows for field in table.fields}
    assert named - {""} <= set(table.names)
    read = {*table.names, *table.labels, *(aid.name for aid in table.aids)}
    assert {*table.own_headers, *(name for dialect in table.dialects for name in dialect.means)} <= read
    assert {*table.labels, *(name for names in table.stand_ins.values() for name in names)} <= {*FIELDS, *MARKERS}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_column_is_read_alike_in_every_table(table):
    for field in table.fields:
        other = FIELDS.get(field.name, field)
        assert (field.type, field.measure, field.headers) == (other.type, other.measure, other.headers)
