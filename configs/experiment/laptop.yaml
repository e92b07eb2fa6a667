# @package _global_
# Solo's momentum at a small budget. With -m: sample efficiency of three models, three seeds.
defaults:
  - override /robot: solo
  - override /model: emlp

model: {width: 128}
data: {samples: 30000}
trainer: {max_steps: 2000, val_check_interval: 200}

grid:
  model: [mlp, mlp_aug, emlp]
  data.train_fraction: [0.1, 0.3, 1]
  seed: [0, 1, 2]
