"""XM's workbooks for Colombia's market. docs/colombia.md says how each is read."""

from storage.readers.operators.xm.workbooks import recognise

__all__ = ["recognise"]
