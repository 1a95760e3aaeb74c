"""The report: a run folder as one page that works offline."""

from traces.report.writing import write_report

__all__ = ["write_report"]
