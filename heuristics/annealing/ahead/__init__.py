"""Annealing under any rules and any objective, where no tail can sum up what follows a change."""
