"""Runs the command line as `python -m adapters.cli`."""

from adapters.cli.main import main

if __name__ == "__main__":
    main()
