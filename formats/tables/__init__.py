"""Shops in spreadsheets: CSV files and workbooks."""
