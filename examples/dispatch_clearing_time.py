"""What the cheapest dispatch of the nine-bus system does to its critical clearing time."""

import gridproof as gp

cheapest = gp.solve(gp.load("wscc9", kind="dispatch"), time_limit=60)
print(f"dispatch: {cheapest.status}, cost {cheapest.objective:,.2f}")

for name, dispatch in (("textbook", None), ("cheapest", cheapest)):
    run = gp.simulate("wscc9", dispatch=dispatch, clearing_time=True, step_s=0.002)
    outputs = ", ".join(f"{mw:.1f}" for mw in run.p_mw.iloc[0])
    print(f"{name}: {outputs} MW; critical clearing time {run.critical_clearing_s:g} s")
