# NCAP's test load, for a vehicle at its curb weight, which includes a full tank: five occupants.
# Their mass follows NHTSA's proposal of 2002. Their places are assumed.
payload:
  - {name: front row, mass: 350 lb, x: 0 m, y: 0.38 m, above_cg: 0.2 m}
  - {name: second row, mass: 525 lb, x: -0.8 m, y: 0.37 m, above_cg: 0.2 m}
