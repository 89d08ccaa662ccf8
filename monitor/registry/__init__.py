"""Configurations as the store knows them, and which of them owns a monitor."""
