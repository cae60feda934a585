"""The shop, its schedules, the checker, lower bounds and the exact models."""
