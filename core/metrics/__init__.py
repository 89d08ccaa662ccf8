"""Tests of a forecast, and p-values adjusted for many monitors."""
