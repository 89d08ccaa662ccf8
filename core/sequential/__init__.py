"""The live statistic and its critical values."""
