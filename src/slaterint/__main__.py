"""`python -m slaterint` is the `slaterint` command."""

import sys

from slaterint.cli import main

if __name__ == "__main__":
    sys.exit(main())
