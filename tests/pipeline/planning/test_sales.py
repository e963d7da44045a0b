"""Orders that rest on sales, from invented files to the views."""

import pytest

from tests.pipeline.publishing import Published

MONTHS = ",".join(f"2025-{month:02}" for month in range(1, 12))


def monthly(*rows, terms=""):
    """Each row is a part with its terms, and the pieces that it sells in every month up to November."""
    return f"part_no,{terms}{MONTHS}\n" + "".join(f"{part}{f',{pieces}' * 11}\n" for part, pieces in rows)


def test_only_the_share_of_a_month_after_the_count_is_taken_off_it(tmp_path):
    counted_on = {"A": "2025-11-20", "B": "2025-10-31", "C": "2025-11-30", "D": "2025-10-21", "E": "2025-11-28"}
    stock = [{"part_no": part, "on_hand": 99, "counted_on": day} for part, day in counted_on.items()]
    sales = monthly(("A", 30), ("B", 30), ("C", 30), ("D", 62), ("E", 1))
    orders = Published(tmp_path).send(sales=sales, stock=stock).run().orders.set_index("part_no")
    assert orders.used_since_count.to_dict() == {"A": 10, "B": 30, "C": 0, "D": 20 + 62, "E": 0}


@pytest.mark.parametrize(("header", "machine"), [("sold_on", ""), ("failed_on,machine_id", ",M1")])
def test_an_order_that_rests_on_a_doubted_file_of_sales_or_waiting_repairs_needs_review(tmp_path, header, machine):
    def lines(part, status):
        days = (f"2025-{month:02}-{day}" for month in range(1, 12) for day in (10, 20))
        return f"part_no,quantity,Status,{header}\n" + "".join(f"{part},2,{status},{day}{machine}\n" for day in days)

    stock = [{"part_no": part, "on_hand": 0, "counted_on": "2025-11-20"} for part in "AB"]
    published = Published(tmp_path).send(odd=lines("A", "Zq"), plain=lines("B", "Paid"), stock=stock)
    orders = published.run().orders.set_index("part_no")
    assert orders.needs_review.to_dict() == {"A": True, "B": False}
    assert orders.review_reason["A"].startswith("odd.csv: The column 'Status' holds words that are not known")
    assert not published.run(records={"accept": ["odd.csv"]}).orders.needs_review.any()


def test_the_notes_say_that_a_price_beside_the_sales_may_be_no_cost(tmp_path):
    published = Published(tmp_path).send(sales=monthly(("A,9", 3), ("B,8", 2), ("C,", 2), terms="Price,")).run()
    assert "The unit cost of 2 parts is the price beside their sales" in published.publication_history.notes.item()
    assert "may be a selling price" in published.loaded_files.notes.item()
    published.send(prices="part_no,unit_cost\nA,5\nB,4\n").run()
    assert "beside their sales" not in published.publication_history.query("is_current").notes.item()


def test_the_notes_say_what_sales_alone_leave_to_assume(tmp_path):
    published = Published(tmp_path).send(sales=monthly(("A", 3), ("B", 2))).run(stock={"lead_time_days": 21})
    notes = published.publication_history.notes.item()
    assert "No part has a lead time, so 21 days are assumed" in notes
    assert "No part has a price" in notes
    published.send(prices="part_no,unit_cost,lead_time_days\nA,5,7\n").run()
    assert "No part has" not in published.publication_history.query("is_current").notes.item()


def test_an_order_that_a_mistyped_sale_brings_about_needs_review(tmp_path):
    usual = [(part, f"2025-{month:02}-10", 2) for part in "AB" for month in range(1, 12)]
    rows = [*usual, ("A", "2025-11-12", 5000), ("B", "2025-10-12", 5000)]
    sales = [dict(zip(("part_no", "sold_on", "quantity"), row, strict=True)) for row in rows]
    stock = [{"part_no": part, "on_hand": 0, "counted_on": "2025-10-31"} for part in "AB"]
    reasons = Published(tmp_path).send(sales=sales, stock=stock).run().orders.set_index("part_no").review_reason
    assert "5,000 pieces were used at once after the count, where 2 are usual" in reasons["A"]
    assert "after the count" not in str(reasons["B"])
