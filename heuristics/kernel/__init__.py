"""The rules of driving, charging and working, compiled once for every search. A search only makes choices."""
