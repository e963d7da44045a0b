"""Web pages, XML 2003 workbooks and printed lists, with what real systems put into them."""

from datetime import date

import pytest

from pipeline.intake import FileRefused
from tests.pipeline.intake.files import (
    as_html,
    as_mhtml,
    as_printed_list,
    as_xml,
    read,
    records,
    rejections,
    tables,
    values,
)

KEYS = ["machine_id", "part_no", "failed_on"]
HEAD = "<tr><th>Machine<th>Part<br>number<th>Date<th>Meter"
DAY = date(2021, 5, 6)


def test_a_page_with_merged_cells_scripts_and_unclosed_tags(tmp_path):
    page = f"""<table><tr><td><h1>Report</h1><table>{HEAD}
        <tr><td rowspan=2>M&amp;1<td x:num="42">0042<td x:num="44322">5/6/21<td x:num="1234.56">1,235
        <tr><td><script>x = "<td>"</script><b>B</b>-1&nbsp;<td>2021-05-06<td>&nbsp;
        <tr><td colspan=3>Total<td>1,235</table></table>"""
    found = read(tmp_path / "a.xls", page)
    assert records(found, [*KEYS, "meter"]) == [["M&1", "0042", DAY, 1234.56], ["M&1", "B-1", DAY, None]]
    assert rejections(found) == {}


def test_the_pages_of_a_report_are_one_table_and_another_table_is_its_own(tmp_path):
    def page(part, head=""):
        return f"<table><tr><td>Page<td>1</table><table>{head}<tr><td>M<td>{part}<td>2021-05-06<td>5</table>"

    other = as_html([["part_no", "model", "name", "unit_cost"], ["A", "T", "Belt", 5]])
    found = read(tmp_path / "a.xls", f"<table>{HEAD}</table>" + page("A") + page("B", HEAD) + page("C") + other)
    assert [(table.kind, values([table], "part_no")) for table in found] == [("repairs", [*"ABC"]), ("parts", ["A"])]


@pytest.mark.parametrize(("part", "encoding"), [("Łożysko", "cp1250"), ("ベルト", "shift_jis")])
def test_a_declared_encoding_is_obeyed(tmp_path, part, encoding):
    rows = [KEYS, ["M", part, DAY]]
    forms = [
        as_html(rows).replace("<body>", f'<meta content="text/html; charset={encoding}">').encode(encoding),
        as_xml({"S": rows}).replace("?>", f' encoding="{encoding}"?>').encode(encoding),
        as_mhtml(rows, encoding, "base64"),
    ]
    assert [values(read(tmp_path / "a.xls", content), "part_no") for content in forms] == [[part]] * 3


def test_an_xml_workbook_with_styles_comments_merges_and_a_hidden_sheet(tmp_path):
    row = """<Row ss:Index="5"><Cell ss:MergeDown="1"><Data ss:Type="String">M</Data><Comment><Data>no</Data></Comment>
        </Cell><Cell ss:StyleID="z"><Data ss:Type="Number">42</Data></Cell>
        <Cell><Data ss:Type="DateTime">2021-05-06T00:00:00.000</Data></Cell></Row>
        <Row><Cell ss:Index="2"><Data ss:Type="String"><B>A</B>-1</Data></Cell>
        <Cell><Data ss:Type="Number">44322</Data></Cell></Row></Table>
        <WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>"""
    style = '<Styles><Style ss:ID="z"><NumberFormat ss:Format="00000"/></Style></Styles>'
    (table,) = read(tmp_path / "a.xls", as_xml({"S": [KEYS]}, style).replace("</Table>", row))
    assert records([table], ["line", *KEYS]) == [[5, "M", "00042", DAY], [6, "M", "A-1", DAY]]
    assert (table.place, table.hidden) == ("S", True)


@pytest.mark.parametrize("external", [False, True])
def test_entities_are_not_read(tmp_path, external):
    (tmp_path / "other.txt").write_text("LEAK")
    entity = f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"' if external else '"LEAK"'
    rows, declaration = [KEYS, ["M", "@", DAY]], f"<!DOCTYPE html [<!ENTITY e {entity}>]>"
    book = as_xml({"S": rows}).replace("@", "&e;").replace("<Workbook", f"{declaration}<Workbook")
    with pytest.raises(FileRefused, match="entities are not read"):
        read(tmp_path / "a.xls", book)
    assert values(read(tmp_path / "a.xls", declaration + as_html(rows).replace("@", "&e;")), "part_no") == ["&e;"]


def test_a_printed_list_is_cut_at_the_bars_of_its_header(tmp_path):
    rows = [
        ["", "Equipment", "Material", "Pstng Date", "Text", "Quantity", "EUn", "MvT"],
        ["", "E1", "77", "06.05.2021", 'Seal 8|10 "A', "3,000-", "PC", "261"],
        ["", "E1", "77", "07.05.2021", "Seal", "1,000", "PC", "262"],
        ["", "E1", "90", "07.05.2021", "Oil", "12,500-", "L", "261"],
        ["", "E1", "77", "08.05.2021", "Seal", "50,000", "PC", "101"],
        ["*", "E1", "77", "08.05.2021", "", "48,000", "PC", ""],
        ["**", "", "", "", "", "48,000", "PC", ""],
    ]
    page = as_printed_list(rows)
    found = read(tmp_path / "a.txt", page + "\f" + page + "| |E1|77|06.05.2021|a|9|1|PC|261|\n")
    assert records(found, ["part_no", "quantity"]) == [["77", 3], ["77", -1]] * 2
    assert (list(rejections(found)), tables(found)[0].unknown_words) == ([21], {})


def test_a_printed_list_that_is_cut_short_is_held_back(tmp_path):
    with pytest.raises(FileRefused, match="cut short"):
        read(tmp_path / "a.txt", as_printed_list([[*KEYS, "meter"], ["M", "P", DAY, 12345]])[:-5])


def test_page_titles_and_stars_in_a_list_saved_with_tabs(tmp_path):
    page = "0{0}.02.2021   Dynamic List Display   {0}\n\n\tEquipment\tMaterial\tDate\tQuantity\n"
    page += "\tE1\t77\t06.05.2021\t2\n*\tE1\t\t\t2\n\t\t\t\t2\n"
    found = read(tmp_path / "a.xls", page.format(1) + page.format(2))
    assert (values(found, "quantity"), rejections(found)) == ([2, 2], {})
