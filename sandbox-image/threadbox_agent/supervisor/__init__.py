"""Process 1 of a sandbox. It owns the stream to the service and runs none of a cell's code."""
