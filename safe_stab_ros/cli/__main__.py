"""Runs safe-stab as `python -m safe_stab_ros.cli`."""

import sys

from safe_stab_ros.cli.main import main

sys.exit(main())
