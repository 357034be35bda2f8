"""What the tests and the benchmarks share: real processes, and small traces to send them."""
