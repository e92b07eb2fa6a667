# @package _global_
# The unconstrained CNN, trained on augmented samples.
defaults:
  - cnn

model:
  name: cnn_aug
  augment: true
