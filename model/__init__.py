"""The mathematical models: the paper's MILP, the CP-SAT model, and the relaxations that give bounds."""
