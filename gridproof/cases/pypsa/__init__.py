"""A PyPSA network, from a CSV folder or live, as the optimiser of version 1.4 understands it."""
