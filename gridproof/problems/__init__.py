"""What is asked: problems, their solutions, their cost and the independent checker. No Pyomo."""
