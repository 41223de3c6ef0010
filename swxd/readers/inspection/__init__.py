"""What `swxd inspect` shows."""
