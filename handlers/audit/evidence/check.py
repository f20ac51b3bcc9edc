"""Checks an indexledger evidence pack with the standard library alone. README.txt says what that proves.

python -I -S check.py [HASH]
"""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.dont_write_bytecode = True
    sys.path.append(str(Path(__file__).parent))  # last, so that no file of the pack can pass for a standard module
    runpy.run_module("checker", run_name="__main__")
