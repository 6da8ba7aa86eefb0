"""The Pyomo model of feeder reconfiguration."""
