# @package _global_
# What the studies of docs/results.md share. Each fits one core, and gives every model the same budget.
trainer: {figures: false}

grid:
  seed: [0, 1, 2, 3, 4]
