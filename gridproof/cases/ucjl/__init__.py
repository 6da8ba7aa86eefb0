"""The JSON of UnitCommitment.jl, versions 0.2 to 0.4. Its costs and ramps are per time step, and become per hour."""
