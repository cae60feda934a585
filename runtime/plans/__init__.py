"""Decisions, and their exact times."""
