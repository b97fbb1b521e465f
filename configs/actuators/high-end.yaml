# Every value is an assumption. The force follows press figures for Porsche Active Ride.
name: high-end
max_force: 10 kN
bandwidth: 13 Hz
delay: 10 ms
sample_time: 2 ms
