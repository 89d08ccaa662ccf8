"""The HTTP side: the API, the dashboard, and who may use them."""
