"""Files in and out: readers, clocks, labels, exports and results in words. No HTTP, no SQL."""
