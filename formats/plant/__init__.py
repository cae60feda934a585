"""Makes the draft of a shop from tables that have their roles. Each kind of table has a file."""
