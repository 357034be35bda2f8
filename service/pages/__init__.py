"""The pages for people: static files that call the same API as any other client."""

from service.pages.routes import add_pages

__all__ = ["add_pages"]
