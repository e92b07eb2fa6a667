# @package _global_
# Solo's momentum on little data. With -m: sample efficiency of three models, three seeds.
# Each run goes on until its validation loss stops falling, so that no score is set by the budget.
defaults:
  - override /robot: solo
  - override /model: emlp

model: {width: 128, lr: 5e-3, schedule: constant}
data: {samples: 6000, position_range: 1.2}
trainer: {max_steps: 20000, first_validation: 10, val_check_interval: 100, patience: 4}

grid:
  model: [mlp, mlp_aug, emlp]
  data.train_fraction: [0.1, 0.3, 1]
  seed: [0, 1, 2]
