if daemon_has_http
  test('documents', executable('test-documents', 'test_documents.c', dependencies: rt_test_needs), suite: 'rt')
endif
