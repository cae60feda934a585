"""Gives each table its roles: as a map says, or as recognition guesses that a map would say."""
