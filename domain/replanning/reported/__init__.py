"""The past as reports from the floor say it was, with the plan standing in for all that nobody reported."""
