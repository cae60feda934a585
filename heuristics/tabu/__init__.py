"""Tabu search on the critical path of the machines, with trips as time lags, in a population."""
