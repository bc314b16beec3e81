"""Makes ``python -m qlp`` the same as ``qlp``."""

from qlp.cli.main import main

if __name__ == "__main__":
    main()
