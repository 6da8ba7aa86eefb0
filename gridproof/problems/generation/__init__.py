"""Dispatch and commitment: their data, their solutions and the checker's rules."""
