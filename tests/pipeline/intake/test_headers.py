import pytest
from pydantic import ValidationError

from pipeline.intake import FileRefused
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import layout_of
from pipeline.intake.layout.vocabulary import folded
from pipeline.intake.values.words import SYNONYMS
from pipeline.settings.intake import IntakeSettings
from pipeline.tables import FIELDS, STORED, TABLES
from tests.pipeline.intake.files import as_xlsx, notes, read, skipped, tables, values


@pytest.mark.parametrize(
    ("header", "kind", "columns"),
    [
        ("Machine,Date,Hours", "readings", "machine_id read_on meter meter_unit"),
        ("Machine,Part,Date,Hours", "repairs", "machine_id part_no failed_on"),
        (
            "machine_id,part_no,failed_on,model,name,unit_cost,commissioned_on",
            "repairs",
            "machine_id part_no failed_on",
        ),
        ("machine_id,part_no,Repair date,Work order,ID", "repairs", "machine_id part_no failed_on"),
        (
            "machine_id,part_no,failed_on,Repair time (min),Wait time (h)",
            "repairs",
            "machine_id part_no failed_on repair_hours wait_hours",
        ),
        ("machine_id,model,commissioned_on,Date,meter", "machines", "machine_id model commissioned_on"),
        ("record_id,machine_id,failed_on,meter", "repair_details", "machine_id failed_on meter record_id"),
        ("record_id,part_no,Date,fitted", "repair_details", "part_no fitted record_id"),
        ("record_id,machine_id,part_no,repaired_on", "repair_details", "machine_id part_no record_id"),
        ("Asset no,Material,Model,In service,Order date", "machines", "machine_id model commissioned_on"),
        ("Item,Machine,Date,Odometer", "readings", "machine_id read_on meter"),
        ("Equipment,Material,Posting Date,Counter reading", "repairs", "machine_id part_no failed_on meter"),
        ("Part no,Warehouse,Qty on hand,Date,On order", "inventory", "part_no on_hand counted_on dealer on_order"),
        ("Artikel-Nr;Menge;Inventurdatum", "inventory", "part_no on_hand counted_on"),
        ("Part no,Model,In stock,Date,Lead time", "parts", "part_no model lead_time_days"),
        ("Machine,Part no,Date,On hand", "repairs", "machine_id part_no failed_on"),
        ("Модель;Місяць;Поставки;Списання", "plans", "model planned_for deliveries retirements"),
        ("Модел;Кат №;Брой в опаковка;MOQ;Заменен с", "parts", "part_no model pack_size min_order_qty replaced_by"),
        ("Teilenummer,Modell,Menge,Preis (EUR)", "parts", "part_no model qty_per_machine unit_cost"),
    ],
)
def test_the_kind_follows_from_the_columns(tmp_path, header, kind, columns):
    (table,) = read(tmp_path / "a.csv", header + "\n")
    assert (table.kind, table.columns) == (kind, tuple(columns.split()))
    assert list(table.rows.columns) == ["line", *TABLES[kind].names]


@pytest.mark.parametrize(
    ("header", "lacking"),
    [
        ("machine_id,failed_on,meter", "part_no"),
        ("Machine,Widget,Date,Meter,Quantity", "part_no"),
        ("machine_id,part_no,model,When", "failed_on"),
        ("expert,model,part_no,Guess", "per_100_machines_year"),
        ("machine_id,model,dealer", "commissioned_on"),
        ("model,name,unit_cost", "part_no"),
        ("Posting Date,Service Item No.,No.,Quantity", "part_no"),
        ("dealer,on_hand,counted_on", "part_no"),
        ("model,planned_for,dealer", "deliveries"),
        ("Machine,Widget,Date,Hours", "part_no"),
    ],
)
def test_a_table_without_a_required_column_is_not_taken_for_another_kind(tmp_path, header, lacking):
    with pytest.raises(FileRefused, match=rf"line 1: .* no column for {lacking}\b.*columns = "):
        read(tmp_path / "a.csv", header + "\n")


def test_a_foreign_table_is_skipped_until_its_columns_are_named(tmp_path):
    path = tmp_path / "a.csv"
    assert "'Engin', 'Jour', 'Compteur'" in skipped(read(path, "Engin;Jour;Compteur\nM;2020-01-01;5\n"))[""]
    dealers = {"Sud": {"columns": {"ENGIN": "machine_id", "jour": "read_on"}}}
    assert values(read(path, dealer="sud", dealers=dealers, columns={"Compteur": "meter"}), "meter") == [5]


@pytest.mark.parametrize(("header", "ours"), [("Jour", "date"), ("Datum", "failed_on"), ("Datum", "read_on")])
def test_one_header_can_date_both_readings_and_repairs(tmp_path, header, ours):
    for kind, other in {"readings": "meter", "repairs": "part_no"}.items():
        assert read(tmp_path / "a.csv", f"machine_id,{header},{other}\n", columns={header: ours})[0].kind == kind


def test_two_columns_for_one_of_ours_need_a_choice(tmp_path):
    with pytest.raises(FileRefused, match="both 'Odometer' and 'Engine hours'"):
        read(tmp_path / "a.csv", "machine_id,read_on,Odometer,Engine hours\nM,2020-01-01,5,6\n")
    assert values(read(tmp_path / "a.csv", columns={"Engine hours": "meter"}), "meter") == [6]
    assert values(read(tmp_path / "a.csv", columns={"Engine hours": ""}), "meter") == [5]


def test_a_misspelt_header_is_pointed_out(tmp_path):
    assert "'quantitiy' (is it quantity?)" in notes(
        read(tmp_path / "a.csv", "machine_id,part_no,failed_on,quantitiy\n")
    )
    assert "is it" not in notes(read(tmp_path / "a.csv", columns={"quantitiy": ""}))


def test_readings_that_describe_their_machine_are_readings(tmp_path):
    rows = "".join(f"M,T,2019-01-01,2020-01-0{day},{day}\n" for day in range(1, 9))
    assert read(tmp_path / "a.csv", "machine_id,model,commissioned_on,read_on,meter\n" + rows)[0].kind == "readings"


def test_a_second_table_under_the_first_is_not_read_by_the_first_header(tmp_path):
    with pytest.raises(FileRefused, match="line 3 starts another table"):
        read(tmp_path / "a.csv", "part_no,model\nP,M\nmodel,part_no\nM,Q\n")


def test_a_sheet_that_only_resembles_ours_can_be_left_out(tmp_path):
    book = as_xlsx({"Summary 2020": [["machine_id", "part_no", "n"]], "Parts": [["part_no", "model"], ["P", "M"]]})
    with pytest.raises(FileRefused, match=r"a.xlsx \[Summary 2020\]: .*skip_sheets"):
        read(tmp_path / "a.xlsx", book)
    assert [table.place for table in tables(read(tmp_path / "a.xlsx", skip_sheets=["summary*"]))] == ["Parts"]


@pytest.mark.parametrize("kind", STORED)
def test_every_built_in_header_means_its_column(kind):
    names = [name for name in TABLES[kind].names if name in FIELDS]
    for place, name in enumerate(names):
        if name == "meter_unit" and kind != "machines":
            continue
        for synonym in filter(
            None, map(str.strip, f"{FIELDS[name].headers.clear},{FIELDS[name].headers.loose}".split(","))
        ):
            layout = layout_of([*names[:place], synonym, *names[place + 1 :]], HeaderNames(IntakeSettings()))
            assert (layout.kind, layout.places.get(name), layout.problem) == (kind, place, None), synonym


def test_no_word_has_two_meanings():
    for field in FIELDS.values():
        words = [word for choice in field.choices for word in set(folded(SYNONYMS[choice]))]
        assert len(words) == len(set(words))


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"columns": {"Nr": "machin_id"}}, "did you mean 'machine_id'"),
        ({"columns": {"machine_id": "Nr"}}, 'write theirs first: "Nr" = "machine_id"'),
        ({"words": {"A": "failur"}}, "did you mean 'failure'"),
        ({"encoding": "cyrilic"}, "is not an encoding"),
        ({"units": {"Hours": "msec"}}, "did you mean 'ms'"),
        ({"encoding": "hex"}, "is not an encoding"),
    ],
)
def test_a_wrong_setting_gets_advice(settings, advice):
    with pytest.raises(ValidationError, match=advice):
        IntakeSettings.model_validate(settings)
