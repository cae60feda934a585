"""Reports from the floor, read from tables like any others."""
