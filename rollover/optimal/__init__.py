"""One solve: formulation, initial guess, local solve, multistart, repair and summary."""
