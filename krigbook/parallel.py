"""Where the work runs: this machine's cores, any executor, or a Dask cluster."""

from krigbook.core.parallel import cluster, cores, run, using

__all__ = ["cluster", "cores", "run", "using"]
