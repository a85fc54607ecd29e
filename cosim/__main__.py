"""Lets `python -m cosim` run the command."""

from cosim.cli import main

if __name__ == "__main__":
    main()
