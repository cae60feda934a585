"""Tables in general: cells, names, units, dates and headings, and a table whose columns have roles."""
