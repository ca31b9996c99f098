"""What members receive for a day. Each file is made from the final alone, and is the same every time."""

from slabwatch.files.reports.members import client_margins, report_files

__all__ = ["client_margins", "report_files"]
