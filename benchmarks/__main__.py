"""`python -m benchmarks`: the peers, the engine and large surveys, in one run."""

import os
import platform

from benchmarks import engine, large_surveys, peers

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in (peers, engine, large_surveys):
        part.main()
