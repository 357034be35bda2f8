"""The pages for people: static files that call the same API as any other client."""

from fcam_service.pages.routes import add_pages

__all__ = ["add_pages"]
