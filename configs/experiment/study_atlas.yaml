# @package _global_
# Atlas's momentum at a small budget. With -m: three models, five sizes and five seeds.
defaults:
  - _study
  - override /robot: atlas
  - override /model: emlp

model: {width: 128, lr: 2e-2}   # every model's search chose this rate
data: {samples: 50000}
trainer: {max_steps: 2000, first_validation: 25, val_check_interval: 250, patience: 4}

grid:
  model: [mlp, mlp_aug, emlp]
  data.train_fraction: [0.01, 0.03, 0.1, 0.3, 1]
