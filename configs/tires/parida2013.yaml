# Parida, Raha and Ramani (arXiv 1309.1928), appendix. Load in kN, slip in degrees, force in N.
model: paper
shape: 1.30
a1: -22.1
a2: 1011
a3: 1078
a4: 1.82
a5: 0.208
a6: 0
a7: -0.354
a8: 0.707
shift: 0
