"""What the commands do with the client: find recordings, send them, print and save results."""
