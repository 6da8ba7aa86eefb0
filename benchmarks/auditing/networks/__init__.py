"""Dispatch and commitment on a DC network, and with storage."""
