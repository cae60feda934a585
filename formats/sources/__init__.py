"""Where tables come from: CSV files, workbooks, folders and DataFrames."""
