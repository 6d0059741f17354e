"""The pricing page, in a headless browser against a real server."""
