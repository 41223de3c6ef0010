"""What trainers share. Only `networks` needs the `train` extra."""
