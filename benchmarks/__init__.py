"""Speed and memory, as ratios within one run: python -m benchmarks.speed OUT-DIR"""
