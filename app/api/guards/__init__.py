"""What stands between a client and the routes: keys, limits, compression and errors."""
