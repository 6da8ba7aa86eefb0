"""Two faults on Crete, with the wind farms as synchronous equivalents and as negative loads.

The farms hold their buses at 1.1 pu before the fault, so the lowest voltage flatters them: compare the drops too.
The machine data and the fault impedance are reconstructed; docs/crete.md says how.
"""

import pandas as pd

import gridproof as gp

FARMS = [12, 21, 29, 31, 33]
studies = {"no wind": gp.load("crete_no_wind"), "wind": gp.load("crete")}

for scenario, bus in enumerate((17, 27), 1):
    fault = gp.Fault(2.0, bus, duration_s=0.15, x=1 / 220)
    runs = {name: gp.simulate(study, events=[fault]) for name, study in studies.items()}
    print(f"\nScenario {scenario}: a fault at bus {bus}")
    for name, run in runs.items():
        print(f"{name}: {run.message}")
    columns = {
        (column, name): run.dips.loc[[*FARMS, bus], column]
        for column in ("start_pu", "lowest_pu", "drop_pu")
        for name, run in runs.items()
    }
    print(pd.DataFrame(columns).round(3).to_string())
