"""The Celery worker, with its sampling processes, its reconciler and webhook delivery."""
