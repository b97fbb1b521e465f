format_version: 1
max_force: 5000 N
gains: {yaw_rate: -5.45503513314771}
