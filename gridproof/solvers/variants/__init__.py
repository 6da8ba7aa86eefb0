"""A user's edits to a model, as batched numpy, so that heuristics can honour them too."""
