shared_module('admm', 'admm.c', name_prefix: '', dependencies: core_dep, override_options: ['optimization=3'])
