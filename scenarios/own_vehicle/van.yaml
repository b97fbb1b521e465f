name: example van
mass: 2100 kg
cg_height: 850 mm
cg_to_front_axle: 1.45 m
cg_to_rear_axle: 1.65 m
track: {front: 1.66 m, rear: 1.63 m}
roll_inertia: 1150 kg m^2
yaw_inertia: 4900 kg m^2
spring_rate: {front: 42 N/mm, rear: 48 N/mm}
damping: {front: 3600 N s/m, rear: 3900 N s/m}
anti_roll_bar: {front: 600 N m/deg, rear: 200 N m/deg}
travel: 140 mm
max_force: 8 kN
steering_ratio: 17
tire: van.tir
