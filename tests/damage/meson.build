foreach name : ['boxes', 'streams']
  test('damage-' + name, executable('test-damage-' + name, 'test_' + name + '.c', dependencies: test_dep),
    suite: 'damage', timeout: 300)
endforeach
