"""Requests and answers. These modules import no web framework, so the client shares them."""
