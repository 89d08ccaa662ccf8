"""Runs cycles: once, on a schedule in this process, or on Celery workers."""
