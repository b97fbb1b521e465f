# One controller for NHTSA's fishhook up to 50 mph, with a modest actuator. That is too weak for the
# worst steering, so none is sought. Run it with `rollover synthesize`.
vehicle: parida2013
model: unsprung
actuator: modest
control: corners
duration: auto
steering: nhtsa_fishhook
synthesis:
  speeds: [35 mph, 42.5 mph, 81 km/h]
  maneuvers: [nhtsa_fishhook, {profile: nhtsa_fishhook, dwell: 0.25 s}]
  worst_case: false
  unseen: 20
