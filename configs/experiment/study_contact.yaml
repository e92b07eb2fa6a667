# @package _global_
# Contact on real recordings at a small budget. With -m: six models, five sizes and five seeds.
defaults:
  - _study
  - override /model: ecnn

chosen_lr: {cnn: 3e-3, cnn_aug: 1e-2, ecnn: 1e-2, ecnn_soft: 1e-2, legnet: 1e-2}

model:
  width: 16
  lr: ${oc.select:chosen_lr.${model.name},1e-3}
data: {batch_size: 30, validation_stride: 30, test_stride: 20}
trainer: {max_steps: 600, first_validation: 20, val_check_interval: 100}

grid:
  model: [cnn, cnn_aug, ecnn, ecnn_soft, legnet, height]
  data.train_fraction: [0.025, 0.05, 0.125, 0.35, 1]
