from .replicates import replicate as replicate
