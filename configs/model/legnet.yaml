# @package _global_
# One temporal encoder shared by the legs, with an equivariant head.
defaults:
  - _contact

model:
  name: legnet
  network: sagittal.models.LegNet
  width: 32
  scaling: centred   # training, centred or window
  activation: relu
  dropout: 0.25
  jitter: 0.4
  weight_decay: 0.1
  lr: 3e-3

data:
  batch_size: 64

trainer:
  max_steps: 4000
