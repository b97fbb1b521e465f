"""Goddard's rocket, in the units of the COPS test set, whose highest climb ends at 1.01283."""

from casadi import exp

from rollover.ocp import OptimalControlProblem

ocp = OptimalControlProblem()
height, speed = ocp.state("height", initial=1, lower=1), ocp.state("speed", initial=0, lower=0)
mass, thrust = ocp.state("mass", initial=1, lower=0.6), ocp.control("thrust", 0, 3.5)
drag = 310 * speed**2 * exp(-500 * (height - 1))
ocp.set_rate([height, speed, mass], [speed, (thrust - drag) / mass - 1 / height**2, -thrust / 0.5])
ocp.free_duration(guess=0.2)
ocp.minimize(final=-height)
solution = ocp.solve(N=201)
print(f"{solution.status}: {-solution.objective:.5f} after {solution.duration:.3f}")
