"""The type of what is stored and served as JSON."""

from typing import Any

Document = dict[str, Any]
