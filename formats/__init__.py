"""Other people's files in and out: tables, workbooks, floors and benchmark text."""
