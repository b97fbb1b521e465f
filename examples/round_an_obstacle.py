"""The shortest way past a box, which lies over its corners and is 2 + sqrt(5) = 4.236 long."""

from casadi import cos, sin

from rollover.ocp import OptimalControlProblem

ocp = OptimalControlProblem()
x, y, heading = ocp.state("x", initial=0), ocp.state("y", initial=0), ocp.control("heading", -2, 2)
ocp.set_rate([x, y], [cos(heading), sin(heading)])
ocp.any_of("outside", x <= 1, x >= 3, y <= -1, y >= 0.5)
ocp.subject_to("there", [x == 4, y == 0], where="end")
ocp.minimize(final=ocp.free_duration(guess=5))
solution = ocp.solve(N=201, guess={"x": [0, 4], "y": [0, 1, 1, 0]})
print(f"{solution.status}: {solution.objective:.3f} on {solution.N} points")
