"""What stands between a client and the routes: keys, limits and errors."""
