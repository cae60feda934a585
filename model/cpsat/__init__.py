"""The problem in CP-SAT's own terms."""
