# @package _global_
# The momentum of a Solo with one made-up fault. With -m: five models, little and much data, five seeds.
# scripts/benchmarks/soft_study.py draws the result.
defaults:
  - _study
  - override /robot: solo
  - override /model: emlp_soft

fault: sound
faults:
  sound: null
  geometry: {geometry: {FL_HFE: [0.12, 0.09, 0]}}
  zero: {zero: {FL_HFE: 0.6}}
  mass_small: {mass: {FL_HFE: 0.3}}
  mass_large: {mass: {FL_HFE: 1.5}}
  gain_large: {gain: {qd_FL_HFE: 1.5}}

model: {width: 128, activation: silu, lr: 2e-2}
data:
  samples: 20000
  position_range: 1.2
  batch_size: 128
  as_is: true
  faults: ${faults.${fault}}
trainer: {max_steps: 800, val_check_interval: 200}

grid:
  fault: [sound, geometry, zero, mass_small, mass_large, gain_large]
  data.train_fraction: [0.0714286, 1]   # 1,000 and 14,000 samples
  model: [mlp, mlp_aug, emlp, residual, emlp_soft]
