import sys

from modesweep.cli import main

sys.exit(main())
