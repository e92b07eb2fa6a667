# @package _global_
# The GRU with equivariant layers.
defaults:
  - gru

model:
  name: egru
  equivariant: true
