# @package _global_
# The data of study_torques, for recurrent networks. With -m: three models and the symmetrised `gru`, over five seeds.
defaults:
  - _study
  - override /model: egru
  - override /data: regression

averaged: false
symmetrised: {"True": {gru: true}}   # the other models run once

model:
  width: 64
  symmetrise: ${oc.select:symmetrised.${averaged}.${model.name},false}
data: {inputs: [q, qd, imu_acc, imu_omega], targets: [tau], window_seconds: 0.08, lags: 5, test_stride: 5}
trainer: {max_steps: 1000, first_validation: null, val_check_interval: 100}

grid:
  model: [gru, gru_aug, egru]
  averaged: [false, true]
