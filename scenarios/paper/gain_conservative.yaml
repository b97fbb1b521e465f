# The controller that the paper finds under the conservative constraints, in N s/rad.
gains: {yaw_rate: -4761.2}
