"""Add a constraint to the paper's model: job J2 is a rush order."""

import pyomo.environ as pyo

import agvshop

shop = agvshop.read("toy01")
print("As it stands:", agvshop.MilpModel(shop).solve(time_limit=60))

model = agvshop.MilpModel(shop)
# J2 has two operations, so its step 3 is the arrival at the unload station.
model.pyomo.rush_order = pyo.Constraint(expr=model.pyomo.end["J2", 3] <= 14)
result = model.solve(time_limit=60)
print("With J2 out by 14:", result)
print(result.schedule.moves_table().query("job == 'J2'"))
