"""Tables of operations. Each shape is recognised and read by one file, and `building.py` makes the jobs of any."""
