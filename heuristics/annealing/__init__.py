"""Simulated annealing that chooses machines, orders, vehicles and charges."""
