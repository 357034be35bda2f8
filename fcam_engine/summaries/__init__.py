"""From posterior draws to what a user reads."""
