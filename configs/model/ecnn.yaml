# @package _global_
# The CNN with equivariant layers.
defaults:
  - cnn

model:
  name: ecnn
  equivariant: true
