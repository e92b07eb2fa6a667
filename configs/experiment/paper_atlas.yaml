# @package _global_
# The published Atlas protocol. With -m: sample efficiency by width, ten seeds.
defaults:
  - override /robot: atlas
  - override /model: emlp

model: {width: 512, lr: 1.5e-3, schedule: constant}
data: {samples: 500000, batch_size: 256}
trainer: {max_steps: null, max_epochs: 600, val_check_interval: null, patience: 120}
