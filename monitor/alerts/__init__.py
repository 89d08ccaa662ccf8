"""Alerts: their life from open to resolved, and their delivery."""
