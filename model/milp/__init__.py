"""The paper's mixed-integer model, in Pyomo."""
