defaults: [_base, _self_]
name: g1
