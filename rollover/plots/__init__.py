"""Figures and the animation, from plain tables."""
