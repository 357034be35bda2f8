"""Several recordings, from the table that lists them to a comparison of conditions."""
