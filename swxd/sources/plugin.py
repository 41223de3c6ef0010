"""Registers the built-in sources that the settings ask for."""
