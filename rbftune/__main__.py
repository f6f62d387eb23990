"""`python -m rbftune`."""

from rbftune._cli import main

if __name__ == "__main__":
    main()
