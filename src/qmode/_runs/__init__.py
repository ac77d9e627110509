"""Runs of bootstrap replicates: on threads or a cluster, with a progress bar and a checkpoint."""

from .job import Job
from .runner import began_with, run

__all__ = ["Job", "began_with", "run"]
