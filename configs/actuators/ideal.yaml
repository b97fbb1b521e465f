# No limit but the vehicle's max_force, no lag and no delay.
name: ideal
