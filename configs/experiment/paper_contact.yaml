# @package _global_
# The published contact protocol, on the official recordings. With -m: sample efficiency, eight seeds.
defaults:
  - override /model: ecnn

published_lr: {cnn: 1e-4, cnn_aug: 1e-4, ecnn: 1e-5}

model:
  lr: ${oc.select:published_lr.${model.name},1e-4}
  schedule: constant
data: {require_official: true, batch_size: 30, validation_stride: 1, test_stride: 1}
trainer: {max_steps: null, max_epochs: 60, val_check_interval: null}
