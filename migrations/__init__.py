"""Alembic's scripts. `fcam migrate` runs them; a released revision is never edited."""
