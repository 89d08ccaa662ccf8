"""What people read: status, reports, evidence and exports."""
