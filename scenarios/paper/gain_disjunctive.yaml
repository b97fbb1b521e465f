# The controller that the paper finds under the disjunctive constraints, in N s/rad.
gains: {yaw_rate: -4796.2}
