"""What a planner adds to the operations: dates, shifts, set-ups and vehicles, as columns or sheets."""
