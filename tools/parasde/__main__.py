"""`python -m parasde` is `parasde-tools`."""

import sys

from parasde.cli import main

sys.exit(main())
