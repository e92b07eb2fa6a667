# @package _global_
# An equivariant network for the momentum matrix.
defaults:
  - _momentum

model:
  name: cmmnet
  network: sagittal.models.CMMNet
  equivariant: true
  width: 256
  depth: 3
  activation: silu
  lr: 5e-3
