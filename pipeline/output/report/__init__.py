"""The report for managers: one page that reads its data from script files, so that it also works from a folder."""

from pipeline.output.report.site import current_publication, write_report

__all__ = ["current_publication", "write_report"]
