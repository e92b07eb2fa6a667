# @package _global_
# What all momentum models share. Keys of `model` that are not listed here go to the network.
defaults:
  - override /data: momentum

model:
  _target_: sagittal.models.MomentumTask
  name: ???
  network: ???
  lr: 2.4e-3
  schedule: cosine
  weight_decay: 0.0
  augment: false

trainer:
  max_steps: 20000
  val_check_interval: 1000
