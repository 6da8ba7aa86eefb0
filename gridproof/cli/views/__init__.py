"""How each kind of solution is printed and drawn."""
