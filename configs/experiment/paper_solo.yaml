# @package _global_
# The published Solo protocol. With -m: sample efficiency by width, ten seeds.
defaults:
  - override /robot: solo
  - override /model: emlp

model: {width: 512, lr: 2.4e-3, schedule: constant}
data: {samples: 100000, batch_size: 256}
trainer: {max_steps: null, max_epochs: 600, val_check_interval: null, patience: 120}
