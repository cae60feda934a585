"""Lower bounds on the objective. docs/model.md says why each is valid."""
