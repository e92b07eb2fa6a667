# @package _global_
# What all contact models share. Keys of `model` that are not listed here go to the network.
defaults:
  - override /data: contact

model:
  _target_: sagittal.models.ContactTask
  name: ???
  network: ???
  lr: 1e-3
  schedule: cosine
  weight_decay: 0.0
  augment: false

trainer:
  max_steps: 2000
  val_check_interval: 500
