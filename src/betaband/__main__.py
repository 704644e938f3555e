import sys

from betaband.cli import main

sys.exit(main())
