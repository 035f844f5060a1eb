"""`spark-submit jobs/rollback.py ARGUMENTS` is `sparkdense rollback ARGUMENTS`."""

import sys

from sparkdense.cli.app import main

if __name__ == "__main__":
    main(["rollback", *sys.argv[1:]])
