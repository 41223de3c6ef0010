"""Fitting and scoring the Ca model. It needs the `train` extra, and the daemon never imports it."""
