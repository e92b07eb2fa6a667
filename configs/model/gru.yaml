# @package _global_
# An unconstrained recurrent network, for windows of any task.
defaults:
  - _contact

model:
  name: gru
  network: sagittal.models.GRUNet
  equivariant: false
  width: 128
  depth: 1
  activation: relu
