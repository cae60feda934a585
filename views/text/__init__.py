"""Summaries, accounts and work lists."""
