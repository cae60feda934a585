"""The moves of the annealer. Each edits the trial list of a window."""
