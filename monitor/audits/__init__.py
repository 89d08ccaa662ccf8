"""One audit of some rows: the test, its document and its chart series."""
