"""How large a wind farm a feeder can host on a windy night, with its switches held and with them free."""

import gridproof as gp

night = gp.load("feeder33_storm")
ratings = {"generators.G1.rating_mw": [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5], "generators.*.max_curtailment": [0.0]}

capacity = {}
for name, feeder in (("held", night.replace(switches=[])), ("free", night)):
    table = gp.sweep(feeder, ratings)
    capacity[name] = table.loc[table.status == "optimal", "generators.G1.rating_mw"].max()
    print(table[["generators.G1.rating_mw", "status", "objective"]])
    print(f"switches {name}: {capacity[name]} MW is the largest rating tried that needs no curtailment\n")
