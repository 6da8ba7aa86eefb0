"""Feeder reconfiguration: its data, its plans and the checker's rules."""
