"""A self-contained HTML page that shows whether a run over a line worked."""

from opsep.report.page import Account, write_report

__all__ = ["Account", "write_report"]
