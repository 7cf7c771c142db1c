"""`python -m lblnav` is the `lblnav` command."""

from lblnav.cli import main

if __name__ == "__main__":
    main()
