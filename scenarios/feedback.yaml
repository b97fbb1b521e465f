# The gains of the paper's five signals, in place of free forces.
steering: fishhook
control: {feedback: [roll, roll_rate, yaw_rate, heave, heave_rate]}
