"""What every other package leans on: errors, logs, secrets, times and words."""
