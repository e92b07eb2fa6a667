defaults: [_base, _self_]
name: go2
