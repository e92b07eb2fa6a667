# @package _global_
# The published Solo protocol. With -m: sample efficiency by width, ten seeds.
defaults:
  - override /robot: solo
  - override /model: emlp

model: {width: 512, lr: 2.4e-3, schedule: constant}
data: {samples: 100000, batch_size: 256}
trainer: {max_steps: null, max_epochs: 600, val_check_interval: null, patience: 120}

grid:
  model: [mlp, mlp_aug, emlp]
  model.width: [64, 128, 256, 512]
  data.train_fraction: [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1]
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
