# One controller for NHTSA's fishhook from 35 to 50 mph. Run it with `rollover synthesize`.
vehicle: parida2013
model: unsprung
actuator: high-end
duration: 6.5 s
steering: nhtsa_fishhook
synthesis:
  speeds: [35 mph, 42.5 mph, 50 mph]
  variation: {mass: 0.1, cg_height: 0.1, friction: 0.1}
