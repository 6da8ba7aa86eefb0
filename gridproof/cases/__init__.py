"""File readers and writers, and the built-in cases."""
