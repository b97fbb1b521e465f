# A whole NHTSA fishhook at 50 mph, in a van whose wheels can leave the road.
vehicle: vw_vanagon
model: unsprung
speed: 50 mph
steering: nhtsa_fishhook
actuator: high-end
constraints: conservative
objective: handling
duration: auto
N: auto
