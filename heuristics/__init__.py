"""Searches: the paper's HGWOA and its rivals, annealing, and the hybrid of them all."""
