"""The Lagrangian relaxation: jobs buy machine time and drives, and vehicles with their batteries sell drives.

No schedule uses a cell of a machine twice, or a drive that no vehicle makes. So at any prices, the jobs of a schedule
pay no more than the machines and vehicles earn. docs/model.md says how that gives a bound.
"""
