"""The default method: exact models, a population and annealing under one time limit."""
