# Every value is an assumption. Bandwidth and sampling follow press figures for Mercedes ABC.
name: modest
max_force: 5 kN
bandwidth: 5 Hz
delay: 20 ms
sample_time: 10 ms
