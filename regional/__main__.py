"""`python -m regional` is the `regional` command."""

from regional.app.cli import main

if __name__ == "__main__":
    main()
