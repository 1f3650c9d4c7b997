"""Real parts as data, the figures that a box is designed to, and the choice of each part by them."""
