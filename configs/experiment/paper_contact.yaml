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

grid:
  model: [cnn, cnn_aug, ecnn]
  # 2.5, 5, 10, 15, 21.25, 42.5, 63.75 and 85% of each recording, whose first 85% are for training
  data.train_fraction: [0.029412, 0.058824, 0.117647, 0.176471, 0.25, 0.5, 0.75, 1]
  seed: [0, 1, 2, 3, 4, 5, 6, 7]
