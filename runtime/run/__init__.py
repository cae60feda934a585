"""One solve: its limits, the best so far, and its child processes."""
