"""A station's settings: what they are, and the TOML file that holds them."""
