"""The files that a publication is handed out as."""

from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.common.progress import Progress, silent

if TYPE_CHECKING:
    from sqlalchemy import Engine


def export(engine: "Engine", out: Path, progress: Progress = silent) -> None:
    """Write one CSV file for each view, ``norms.xlsx``, ``orders/``, ``rejected/`` and ``report/`` into ``out``.

    The CSV files, the workbook and the order lists come from one state of the database. Each file is replaced in one
    step, and what a killed export left unfinished is removed.
    """
    # Imported here, because the command line uses ``files`` without the rest.
    from pipeline.output.csv_views import write_results
    from pipeline.output.files import remove_drafts
    from pipeline.output.rejected_files import write_rejected
    from pipeline.output.report import current_publication, write_report

    for folder in ("", "orders", "rejected", "report"):
        remove_drafts(out / folder)
    publication_id = current_publication(engine)
    write_results(engine, out, progress)
    write_rejected(engine, out / "rejected")
    write_report(engine, out / "report", publication_id)
