"""Transient simulation, and the fitting of an equivalent machine to recordings."""
