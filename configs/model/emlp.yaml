# @package _global_
# The perceptron with equivariant layers.
defaults:
  - mlp

model:
  name: emlp
  equivariant: true
