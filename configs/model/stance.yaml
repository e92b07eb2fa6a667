# @package _global_
# The contact model that needs no recordings: it trains on the robot's simulation. See docs/stance.md.
defaults:
  - override /data: stance

model:
  _target_: sagittal.models.ContactTask
  name: stance
  network: sagittal.models.StanceNet
  width: 128
  lr: 4e-3
  schedule: cosine
  weight_decay: 0.05
  augment: false

trainer:
  max_steps: 6000
  val_check_interval: 1000
