"""`python -m econ_assets` is the `econ-assets` command."""

import sys

from econ_assets.cli import main

if __name__ == "__main__":
    sys.exit(main())
