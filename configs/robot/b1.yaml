defaults: [_base, _self_]
name: b1
