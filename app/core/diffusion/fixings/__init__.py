"""Products on a schedule, by the forward equation. `pricer.price_schedules` is the way in."""
