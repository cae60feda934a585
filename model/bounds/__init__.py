"""Lower bounds on the makespan. docs/model.md says why each is valid."""
