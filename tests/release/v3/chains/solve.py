#!/usr/bin/env python3
import sys

import section

print(float(sys.argv[1]) * section.K)
