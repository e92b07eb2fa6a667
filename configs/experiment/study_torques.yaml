# @package _global_
# The Mini Cheetah's joint torques from its motion. Give data.path. With -m: four models, five seeds.
defaults:
  - _study
  - override /model: emlp
  - override /data: regression

model: {width: 128}
data: {inputs: [q, qd, imu_acc, imu_omega], targets: [tau], window_seconds: 0.08, lags: 5, test_stride: 5}
trainer: {max_steps: 1500, first_validation: null, val_check_interval: 100}

grid:
  model: [mlp, mlp_aug, emlp, emlp_soft]
