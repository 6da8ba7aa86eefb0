"""The parts of a generation problem, as the checker sees them.

They are handed the user's own numbers, and work out costs and limits from those. Models, presolve and heuristics use
`derived` instead, which nothing here may import. So a slip in a derived quantity cannot confirm itself.
"""
