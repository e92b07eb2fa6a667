# @package _global_
# The unconstrained GRU, trained on augmented samples.
defaults:
  - gru

model:
  name: gru_aug
  augment: true
