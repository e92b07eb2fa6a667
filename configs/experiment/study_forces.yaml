# @package _global_
# A Go2's foot sensors from its other signals. Give data.path and data.test_recordings.
defaults:
  - _study
  - override /model: emlp
  - override /data: regression
  - override /robot: go2

model: {width: 128}
data: {inputs: [q, qd, tau, imu_acc, imu_omega], targets: [force], window_seconds: 0.08, lags: 5}
trainer: {max_steps: 800, first_validation: null, val_check_interval: 50}

grid:
  model: [mlp, mlp_aug, emlp, emlp_soft]
