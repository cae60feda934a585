"""Planning a running shop again: the state of its floor, and what is left to solve."""
