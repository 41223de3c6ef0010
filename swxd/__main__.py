"""`python -m swxd`."""

from swxd.cli import main

main()
