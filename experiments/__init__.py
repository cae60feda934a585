"""Campaigns of many runs, their statistics and their reports."""
