"""Schedules, results, and all that is measured of them."""
