"""Speed, measured as ratios within one run. docs/reference/performance.md holds the figures."""
