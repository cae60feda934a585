"""A planner's questions: a new plan, a fleet's size, a front. It is handed solvers, and names none."""
