"""Fitting the Kp model. Needs the `train` extra."""
