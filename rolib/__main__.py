"""``python -m rolib`` is the ``rolib`` command."""

import os
import sys

if __name__ == "__main__":
    # Python puts the current folder first, where a user's signal.py would hide its own module.
    if sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))
    from rolib.tools.cli import main

    main(prog_name="rolib")
