"""Small tables about the hours of a day: traffic and shifts."""
