"""`python -m slaterint` is the `slaterint` command."""

import sys

if __name__ == "__main__":
    try:
        from slaterint.cli import main
    except KeyboardInterrupt:
        print("slaterint: error: interrupted; no file was left half written", file=sys.stderr)
        sys.exit(130)
    sys.exit(main())
