"""The use cases, which the routes, the command and Python all call.

Each translates a request, calls the core, and builds the reply as plain data. It is given its model,
so it never waits: only `versions` reads or writes the store.
"""
