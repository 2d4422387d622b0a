"""Run a scenario: ``python run_twin.py [SCENARIO] ...`` is ``twin run``."""

import sys

from twin.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "run")
    sys.exit(main())
