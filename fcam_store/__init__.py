"""The database, which is the only truth about a job, and the queue that wakes the workers."""
