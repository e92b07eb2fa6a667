# @package _global_
# An unconstrained perceptron.
defaults:
  - _momentum

model:
  name: mlp
  network: sagittal.models.MLP
  equivariant: false
  width: 256
  depth: 3
  activation: relu
