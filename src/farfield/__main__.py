"""Lets `python -m farfield` stand for the command."""

from farfield.cli.main import main

if __name__ == "__main__":  # an ensemble's workers import this too
    main()
