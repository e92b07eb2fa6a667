defaults: [_base, _self_]
name: anymal_c
