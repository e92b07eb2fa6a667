# @package _global_
# The contact network of Lin et al., unconstrained.
defaults:
  - _contact

model:
  name: cnn
  network: sagittal.models.CNN
  equivariant: false
  width: ${oc.select:regression.convolution_channels,64}
  dropout: ${oc.select:regression.dropped_share,0.5}
