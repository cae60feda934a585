"""The shapes that a table of operations can have. Each is recognised and read by one file."""
