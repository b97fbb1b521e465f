# The lateral coefficients of commonroad-vehicle-models 3.0.2 (BSD-3) at zero camber.
model: proportional
peak: 1.0489           # p_dy1
stiffness: 21.92       # -p_ky1, per rad
shape: 1.3507          # p_cy1
curvature: -0.0074722  # p_ey1
