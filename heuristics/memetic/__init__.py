"""The memetic search: a pool of schedules that breed, and whose children are each improved by a local search."""
