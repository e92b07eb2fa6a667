# See run.yaml for the rules. A feature is a key that any model takes without a `+`; when off, it is left out.
model.name: {type: text}
model.network: {type: text}
model.lr: {type: float, above: 0}
model.schedule: {choices: [constant, cosine]}
model.weight_decay: {type: float, min: 0}
model.augment: {type: bool}
model.symmetrise: {type: bool, feature: true}
model.soft: {type: bool, feature: true}
model.softness: {type: float, above: 0, feature: true}

# These go to the network. They do not bind a network of your own.
model.equivariant: {type: bool}
model.width: {type: int, min: 1, max: 16384}
model.depth: {type: int, min: 1, max: 256}
model.dropout: {type: float, min: 0, below: 1}
model.pathway_decay: {type: float, min: 0}
model.jitter: {type: float, min: 0}
model.scaling: {choices: [training, centred, window]}
model.reference: {choices: [auto, hip, lowest]}
model.activation: {choices: [elu, gelu, identity, leaky_relu, relu, selu, silu, tanh]}
