"""The `lsh` command, which is also `python -m lambda_shacl`."""

import signal
import sys

from ._native import run_command


def main() -> None:
    # Python's handler would only act once the command had finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(run_command(["lsh", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
