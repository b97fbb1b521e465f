# Nine cases for `rollover batch`.
steering: fishhook
sweep:
  speed: [70 km/h, 80 km/h, 90 km/h]
  steering.amplitude: [6 deg, 7 deg, 8 deg]
