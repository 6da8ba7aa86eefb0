"""The Pyomo models of dispatch and commitment."""
