"""The process: the server, the warm-up, the kernel cache, logs and metrics."""
