"""A shop as an .xlsx workbook."""
