"""Writing a workbook: the book and its look, formulas, and each sort of sheet."""
