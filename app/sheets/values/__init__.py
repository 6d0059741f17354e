"""What a single cell says: a number, a date, or a word of a desk."""
