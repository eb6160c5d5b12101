"""`python -m krigbook` is the `krigbook` command."""

from krigbook.cli import main

if __name__ == "__main__":
    main()
