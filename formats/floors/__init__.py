"""Floor plans: travel times, coordinates, and networks of lanes."""
