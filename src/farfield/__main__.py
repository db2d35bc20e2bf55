"""Lets `python -m farfield` stand for the command."""

from farfield.cli.main import main

main()
