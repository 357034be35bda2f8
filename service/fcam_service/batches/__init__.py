"""A recording's way from an upload to its jobs, and from their results to the experiment's answer.

`upload` streams the request to disk. `reading` has a child process read it, so that no file can
stall or crash the API. `intake` checks the request and stores what was read.
"""
