import html
import re

from markdown_it import MarkdownIt

from flows.artifact import as_markdown
from pipeline.job.outcome import Outcome
from pipeline.job.status import Status

NAME = "<b>x</b> | **y** [z](http://example.invalid) `c` &amp; \\"


def test_users_text_stays_text():
    moved = {"model": "M\n# 1", "part_no": "_P_", "name": NAME, "norm_before": 10.0, "norm_now": 12.5}
    outcome = Outcome(publication_id=2, published=True, standing=Status(publication_id=2, moved_norms=[moved]))
    page = MarkdownIt("commonmark").enable("table").render(as_markdown(outcome))
    cells = re.findall("<td>([^<]*)</td>", page.rpartition("<table>")[2])
    assert list(map(html.unescape, cells)) == ["M # 1", "_P_", NAME, "10", "12.5"]
