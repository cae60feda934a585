"""The coarse search: it anneals a priority list of all steps, each of which takes the first gap that it fits."""
