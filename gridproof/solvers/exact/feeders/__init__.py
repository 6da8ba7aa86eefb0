"""The exact routes for a reconfiguration."""
