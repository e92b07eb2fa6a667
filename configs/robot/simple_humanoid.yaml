defaults: [_base, _self_]
name: simple_humanoid
