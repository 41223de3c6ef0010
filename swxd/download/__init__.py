"""Training data from the public archives."""
