# @package _global_
# The contact network of Lin et al., unconstrained.
defaults:
  - _contact

model:
  name: cnn
  network: sagittal.models.CNN
  equivariant: false
  width: 64
  dropout: 0.5
