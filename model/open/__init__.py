"""The Pyomo model in a researcher's hands: to change, solve and write."""
