"""`python -m deriv` is the `deriv` command."""

from deriv.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
