# @package _global_
# The baseline for emlp_soft: an equivariant perceptron with a free dense pathway beside each layer.
defaults:
  - _momentum

model:
  name: residual
  network: sagittal.models.ResidualMLP
  width: 256
  depth: 3
  activation: relu
  pathway_decay: 10.0
