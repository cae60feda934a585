"""The dispatcher one decision at a time: for textbook rules, for rules in Python, and for learning."""
