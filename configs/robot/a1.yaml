defaults: [_base, _self_]
name: a1
