"""Where alerts go: each kind of channel's settings and its protocol."""
