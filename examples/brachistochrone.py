"""The curve of quickest descent to a point 10 m ahead and 5 m down. A cycloid takes 1.8016 s."""

from casadi import cos, pi, sin

from rollover.ocp import OptimalControlProblem

ocp = OptimalControlProblem()
position, speed = ocp.state("position", initial=[0, 0]), ocp.state("speed", initial=0)
angle = ocp.control("angle", 0, pi)  # from straight down
ocp.set_rate(position, [speed * sin(angle), -speed * cos(angle)])
ocp.set_rate(speed, 9.80665 * cos(angle))
ocp.subject_to("there", position == [10, -5], where="end")
ocp.minimize(final=ocp.free_duration(guess=2))
solution = ocp.solve(guess={"speed": [0, 10]})
print(f"{solution.status}: {solution.objective:.4f} s on {solution.N} points")
