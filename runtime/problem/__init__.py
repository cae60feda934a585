"""The shop in ticks."""
