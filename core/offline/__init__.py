"""The default full-sample test, calibrated to hold on real data, and the segmentation."""
