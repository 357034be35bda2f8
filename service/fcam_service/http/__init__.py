"""What every route shares: guards, bodies, waiting and errors."""
