# @package _global_
# The unconstrained perceptron, trained on augmented samples.
defaults:
  - mlp

model:
  name: mlp_aug
  augment: true
