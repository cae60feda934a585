"""The rules of driving, charging and working, compiled once for every search. A search only makes choices.

Each function takes `rules`, which is None for the paper's shop. Numba then drops all that speaks of them.
"""
