"""What people read of a result: summary, charts, the page and work lists."""
