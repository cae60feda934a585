"""A running shop: what has happened, and what is left of it as a shop of its own."""
