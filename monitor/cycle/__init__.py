"""The one way through: source, store, detector, audit, alert, outbox."""
