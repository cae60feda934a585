"""Builds a schedule event by event: by a dispatching rule with fitted weights, or from a chromosome."""
