"""Runs that must not report success, and studies that must be refused."""

import math

import pytest

import gridproof as gp
from gridproof.dynamics.machine_table import machine_table, read_machines

NINE, DETAILED = gp.load("wscc9").replace(step_s=0.004), gp.load("wscc9_detailed")


def edited(study, k, **changes):
    return [machine.replace(**changes) if row == k else machine for row, machine in enumerate(study.machines)]


def test_a_slow_clearing_loses_synchronism():
    run = gp.simulate(NINE, events=[gp.Fault(0.1, 7, 0.3, opens=["5-7"])])
    assert (run.stable, run.status) == (False, "unstable")
    assert run.spread_deg.loc[: run.failed_s - 1e-6].max() < 180 <= run.spread_deg[run.failed_s]
    assert f"lost at {run.failed_s:g} s: 'G2' is over 180 degrees ahead of 'G1'" in run.message


def test_a_machine_cut_off_by_a_branch_is_not_called_stable():
    run = gp.simulate(NINE, events=[gp.BranchChange(0.1, "2-7", in_service=False)])
    assert not run.stable
    assert "split the network" in run.message


def test_a_bus_cut_off_from_every_machine_is_dead_until_it_is_reclosed():
    events = [gp.BranchChange(0.1, branch, in_service=False) for branch in ("4-5", 6)]
    run = gp.simulate(NINE, events=[*events, gp.BranchChange(0.2, "5-4", in_service=True)], stop_s=0.3)
    assert run.vm[5][0.16] == 0
    assert run.vm[5][0.3] > 0.9


@pytest.mark.parametrize("method", ["heun", "rk4"])
def test_a_step_that_is_too_long_diverges_and_says_when(method):
    machines = edited(DETAILED, 1, Ta=2e-4, Urmin=-3, Urmax=3)  # the limits would hide the blow-up from the angles
    run = gp.simulate(DETAILED, machines=machines, method=method, stop_s=0.3, clearing_time=True)
    assert (run.stable, run.status, run.critical_clearing_s) == (False, "diverged", None)
    assert f"diverged at {run.failed_s:g} s: the step of 0.002 s is too long" in run.message
    assert run.vm.index[-1] < run.failed_s
    assert run.vm.notna().all().all()
    assert gp.simulate(DETAILED, machines=machines, method="adaptive", stop_s=0.2).stable


def test_a_rough_step_is_warned_of():
    with pytest.warns(gp.GridproofWarning, match="too long to trust"):
        gp.simulate(DETAILED, machines=edited(DETAILED, 1, Ta=0.003), stop_s=0.2)


@pytest.mark.parametrize("method", ["heun", "adaptive"])
def test_a_runaway_is_not_called_stable(method):
    heavy = [machine.replace(H=machine.H / 50) for machine in NINE.machines]
    events = [gp.Trip(0, "G2"), gp.Trip(0, "G3")]
    run = gp.simulate(NINE, machines=heavy, events=events, method=method)
    assert run.status == "diverged"
    assert "the speed of 'G1'" in run.message


def test_a_run_that_stops_during_its_fault_says_so():
    assert "with a fault still on" in gp.simulate(NINE, stop_s=0.15).message
    assert "still on" not in gp.simulate(NINE, stop_s=0.2).message


def test_clearing_times_beyond_the_search():
    mild = gp.simulate(NINE, events=[gp.Fault(0, 7, 0.1, x=5)], stop_s=0.6, clearing_time=True)
    assert (mild.critical_clearing_s, mild.clearing_message[:10]) == (math.inf, "over 0.3 s")
    hopeless = gp.simulate(NINE, events=[gp.Fault(0, 7, 0.1, opens="2-7")], clearing_time=True)
    assert hopeless.critical_clearing_s == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"machines": edited(DETAILED, 1, Urmax=1.5)}, "'G2' starts outside its limits: the regulator .* 1.7893"),
        ({"machines": edited(DETAILED, 2, Pmax=0.8)}, "'G3' starts outside its limits: the mechanical .* 0.85"),
        ({"machines": edited(DETAILED, 2, Pmin=0.9)}, "'G3' starts outside"),
        ({"machines": edited(DETAILED, 2, model="converter", mva=50)}, "the current is 1.67"),
        ({"machines": edited(DETAILED, 2, xd_t=1e-14)}, "not steady"),
        ({"network": DETAILED.network.with_generators(p_mw=[0, -1, 85], vm=[1.04, 0.7, 1])}, "already out of step"),
        ({"machines": DETAILED.machines[:2]}, "bus 3 has 1 generator in service in the network, but 0"),
        ({"machines": edited(DETAILED, 2, name="G1")}, "2 machines are named 'G1'"),
        ({"machines": [gp.Machine(bus, "converter") for bus in (1, 2, 3)]}, "no synchronous machine"),
        ({"events": [gp.Fault(0.1, 77, 0.1)]}, "event 1: there is no bus 77"),
        ({"events": [gp.Fault(0.1, 7, 0.1, opens=["7-9"])]}, "no branch 7-9"),
        ({"events": [gp.BranchChange(0.1, 10, x=1)]}, "no branch 10"),
        ({"events": [gp.BranchChange(0.1, 1, x=0)]}, "r and x are both zero"),
        ({"events": [gp.LoadChange(0.1, 5)]}, "changes nothing"),
        ({"events": [gp.Trip(0.1, "G4")]}, "unknown machine 'G4'"),
        ({"events": [gp.Trip(0.1, bus) for bus in (1, 2, 3)]}, "no synchronous machine is left at 0.1 s"),
        ({"events": [gp.Fault(6, 7, 0.1)]}, "the run stops at 5 s"),
        ({"events": [], "clearing_time": True}, "exactly one fault"),
        ({"stop_s": 1e5}, "the limit"),
        ({"method": "euler"}, "unknown method"),
        ({"stop": 1}, "did you mean 'stop_s'"),
    ],
)
def test_bad_studies_are_refused(changes, cause):
    with pytest.raises(gp.InputError, match=cause):
        gp.simulate(DETAILED, **changes)


def test_parallel_branches_must_be_named_by_row():
    with pytest.raises(gp.InputError, match="branches 7, 8 all join 18-23"):
        gp.simulate("crete", events=[gp.BranchChange(1, "18-23", in_service=False)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bus,H\n1,3", "row 2, column xd_t: a classical machine needs xd_t"),
        ("bus,H,xd_t\n1,0,0.2", "column H: H must be above 0"),
        ("bus,H,xd_t,K\n1,3,0.2,20", "a governor needs T1"),
        ("bus,H,xd_t,K,T1,T3,Pdown\n1,3,0.2,20,1,1,0.1", "Pdown is a rate of fall"),
        ("bus,H,xd_t,K,T1,T3,Pmax (MW)\n1,3,0.2,20,1,1,90", "Pmax must be in pu, not MW"),
        ("bus,H,xd,xd'\n1,3,1.8,0.2", "a prime is not read"),
        ("bus,model,H,xd_t\n1,clasical,3,0.2", "did you mean 'classical'"),
        ("bus,H,xd_t,Urmaxx\n1,3,0.2,1", "did you mean 'Urmax'"),
        ("bus,H,xd_t\n", "no rows"),
    ],
)
def test_bad_machine_tables_are_refused(file, text, cause):
    with pytest.raises(gp.InputError, match=cause):
        read_machines(file("machines.csv", text))


@pytest.mark.parametrize(
    ("cells", "doubt"), [("0,0.1,0.2", "swapped"), ("0,1.7,0.5", "xq_t is not used"), ("2,1.7,0.2", "per rad/s")]
)
def test_doubtful_machines_are_warned_of(file, cells, doubt):
    with pytest.warns(gp.GridproofWarning, match=f"row 2: .*{doubt}"):
        read_machines(file("machines.csv", f"bus,H,xd,xd_t,Td0_t,Tq0_t,D,xq,xq_t\n1,3,1.8,0.2,6,0.5,{cells}"))


def test_a_machine_table_reads_back_and_may_come_from_a_spreadsheet(file):
    machines = [*gp.load("fourbus").machines, gp.Machine(7, "converter", mva=30, Kqv=3)]
    text = machine_table(machines).to_csv(index=False, sep=";", decimal=",").replace("H;", "h (s);")
    assert read_machines(file("machines.csv", text.replace("two_axis", "Two-axis"), "utf-16")) == machines
