defaults: [_base, _self_]
name: mini_cheetah
