"""`spark-submit jobs/cut.py ARGUMENTS` is `sparkdense cut ARGUMENTS`."""

import sys

from sparkdense.cli.app import main

if __name__ == "__main__":
    main(["cut", *sys.argv[1:]])
