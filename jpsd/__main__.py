"""`python -m jpsd` is the `jpsd` command."""

import sys

from jpsd._src.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
