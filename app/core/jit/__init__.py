"""The plumbing for compiled code: Numba's decorators, records, and vector lanes with their functions."""
