"""The lines that the closing summary and ``sparenorms status`` share."""

from collections import Counter
from collections.abc import Iterator

from pipeline.common.text import counted
from pipeline.database.query.headline import REVIEW
from pipeline.job.status import Row, Status

Line = tuple[str, str]
"""A label and a sentence. The label is empty where the sentence continues a list."""

LISTED = 5
"""A list in the summary stops after this many entries. The views hold them all."""
LISTED_IF_URGENT = 20
"""The same for held-back files and notes, each of which asks something of the reader."""

_OUR_METHOD = "fleet"
_RULES = "our levels were followed beside months of supply, safety stock and ABC."


def some(names: list[str]) -> str:
    return ", ".join(names[:LISTED]) + (f" and {len(names) - LISTED:,} more" if len(names) > LISTED else "")


def listed(label: str, sentences: list[str], most: int = LISTED, view: str | None = None) -> list[Line]:
    """``view`` is where the rest of a long list can be read."""
    rest = f"and {len(sentences) - most:,} more" + (f"; `sparenorms show {view}` lists them" if view else "")
    shown = sentences[:most] + ([rest] if len(sentences) > most else [])
    return [("" if position else label, sentence) for position, sentence in enumerate(shown)]


def signal_text(signal: Row) -> str:
    name = f" ({signal['name']})" if signal["name"] else ""
    return f"{signal['part_no']}{name} on {signal['model']}: {signal['note']}"


def review_text(line: Row, *, with_place: bool = True) -> str:
    name = f" ({line['name']})" if line["name"] else ""
    worth = f", worth {line['order_value']:,.0f}" if line["order_value"] else ""
    place = f"{line['dealer']}: " if with_place else ""
    return f"{place}{line['order_qty']:,} of {line['part_no']}{name}{worth}. {line['review_reason']}"


def finding_text(finding: Row) -> str:
    where = finding["file"] or finding["dealer"]
    return " ".join(filter(None, [where and f"{where}:", finding["finding"], finding["advice"]]))


def finding_lines(now: Status) -> list[Line]:
    """Where a file has findings about several dealers, each names its own."""
    about = {(row["file"], row["dealer"]) for row in now.open_findings if row["file"] and row["dealer"]}
    dealers = Counter(file for file, _ in about)
    texts = [
        f"{row['dealer']} in {finding_text(row)}" if row["dealer"] and dealers[row["file"]] > 1 else finding_text(row)
        for row in now.open_findings
    ]
    return listed("Findings", texts, view="findings")


def breakdown_lines(now: Status) -> list[Line]:
    return listed("Failed", [f"could not compute {one}" for one in now.breakdowns])


def result_lines(now: Status) -> list[Line]:
    """What to order comes first, and then what it rests on."""
    return [
        *_with_lines_to_review(now),
        ("Demand", _demand(now)),
        *listed("Signals", list(map(signal_text, now.signals)), view="signals"),
        ("Backtest", _backtest(now.backtest)),
        *(("Past stock", f"{_RULES} {row['verdict']}") for row in now.savings if row["is_best"]),
    ]


def _demand(now: Status) -> str:
    words = f"{now.demand:,.0f} pieces expected in the next 12 months, of {counted(now.parts, 'part')}"
    sold, fitted = round(now.from_sales), round(now.demand) - round(now.from_sales)
    if sold and fitted:
        words += f": {fitted:,} in the workshop, and {sold:,} over the counter or for no known machine"
    return words


def _with_lines_to_review(now: Status) -> Iterator[Line]:
    for label, words in now.orders:
        yield label, words
        if label == REVIEW:
            lines = [review_text(line, with_place=len(now.dealers) != 1) for line in now.to_review]
            yield from listed("", lines, view="orders --where needs_review=true")


def _backtest(methods: list[Row]) -> str:
    ours = next((row for row in methods if row["method"] == _OUR_METHOD), None)
    if ours is None:
        return "none yet; `sparenorms backtest` tries the forecast on your own past"
    words = f"number {ours['backtest_id']}, made on {ours['created_at']:%Y-%m-%d}: "
    if ours["wape"] is None:
        return f"{words}no part was used in the time tested"
    words += f"the forecast missed by {100 * ours['wape']:,.0f} pieces for every 100 used"
    if rivals := [row for row in methods if row is not ours and row["wape"] is not None]:
        best = min(rivals, key=lambda row: row["wape"])
        words += f", and the best simple rule ({best['method']}) by {100 * best['wape']:,.0f}"
    if ours["coverage"] is not None:
        words += f"; its 90% ranges held {ours['coverage']:.0%} of the outcomes"
    return words
