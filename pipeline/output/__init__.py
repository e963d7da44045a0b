"""The files that a publication is handed out as."""

from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.common.progress import Progress, silent

if TYPE_CHECKING:
    from sqlalchemy import Engine


def export(engine: "Engine", out: Path, progress: Progress = silent) -> None:
    """Write one CSV file for each view, ``norms.xlsx``, ``rejected/`` and ``report/`` into the folder ``out``.

    The CSV files and the workbook come from one state of the database. Each file is replaced in one step.
    """
    # Imported here, because the command line uses ``files`` without the rest.
    from pipeline.output.csv_views import write_results
    from pipeline.output.rejected_files import write_rejected
    from pipeline.output.report import current_publication, write_report

    publication_id = current_publication(engine)
    write_results(engine, out, progress)
    write_rejected(engine, out / "rejected")
    write_report(engine, out / "report", publication_id)
