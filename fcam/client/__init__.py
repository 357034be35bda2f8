"""The client. Its public names are those that `fcam` exports."""

from fcam.client.batch import Batch
from fcam.client.client import Client
from fcam.client.job import Job
from fcam.errors import FcamError

__all__ = ["Batch", "Client", "FcamError", "Job"]
