daemon_sources += files('bypass.c', 'crossfade.c', 'direct_links.c', 'give_way.c', 'jack.c', 'links.c', 'ports.c', 'routing.c')
