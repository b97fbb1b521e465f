# A data sheet, a tire file and a steering log. All three are invented for this example.
vehicle: van.yaml
speed: 70 km/h
duration: 2.5 s
N: 251
steering: {profile: file, path: lane_change.csv, start: 12.4 s, low_pass: 5 Hz}
initial_state: steady_turn
