# A whole fishhook on wheels that can leave the road, for `rollover tipup` and `rollover simulate`.
vehicle: parida2013
model: unsprung
speed: 50 mph
duration: 6.5 s
steering: nhtsa_fishhook
actuator: high-end
N: 651
