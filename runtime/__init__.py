"""What every solver shares: the problem in ticks, plans, the run and child processes."""
