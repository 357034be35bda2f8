"""A recording's way from an upload to its jobs, and from their results to the experiment's answer.

`upload` streams the request to disk. `pool` hands it to a child process, where `prepare` reads it,
so that no file can stall or crash the API. `intake` stores what the child has staged.
"""
