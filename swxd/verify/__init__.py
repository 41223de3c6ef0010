"""Scoring forecasts against what happened. Needs the `report` extra."""
