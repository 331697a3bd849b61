"""AEMO's files for Australia's National Electricity Market. docs/australia.md says how each is read."""

from storage.readers.operators.aemo.reports import head_of_report, read_report, recognise, recognise_parquet
from storage.readers.operators.aemo.workbooks import recognise_workbook

__all__ = ["head_of_report", "read_report", "recognise", "recognise_parquet", "recognise_workbook"]
