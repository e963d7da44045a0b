"""The files that a publication is handed out as."""

from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.common.progress import Progress, silent

if TYPE_CHECKING:
    from sqlalchemy import Engine


def export(engine: "Engine", out: Path, progress: Progress = silent, workers: int | None = None) -> None:
    """Write one CSV file for each view, ``norms.xlsx``, ``orders/``, ``rejected/`` and ``report/`` into ``out``.

    The CSV files, the workbook and the order lists come from one state of the database. Each file is replaced in one
    step, and what a killed export left unfinished is removed.

    Args:
        workers: The most processes to use. By default one for each core.

    Raises:
        SparenormsError: Some files could not be written. All the others have been.
    """
    # Imported here, because the command line uses ``files`` without the rest.
    from pipeline.output.result_files import write_results

    write_results(engine, out, progress, workers)
