"""The service: configuration, sources, the cycle, alerts, pages, reports and commands.

Its Python names are internal. The commands, the configuration and the routes are the interface.
"""
