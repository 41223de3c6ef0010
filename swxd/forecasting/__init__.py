"""The contract between swxd and its forecasters, and the engine that calls them."""
