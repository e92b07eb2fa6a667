# @package _global_
# The baseline: a foot is down while its height is below one threshold, fitted for the best mean leg F1.
defaults:
  - _contact

model:
  _target_: sagittal.models.HeightTask
  name: height
  network: sagittal.models.HeightRule
  reference: auto   # hip, lowest (height above the lowest foot), or auto: whichever fits better
  schedule: constant

data:
  batch_size: 256

trainer:
  max_steps: 200
  val_check_interval: 200
