-- A history of version 1, which every later unclip must open. Do not change it.
PRAGMA application_id = 1970168684;
PRAGMA user_version = 1;
CREATE TABLE events (since REAL, until REAL, feed TEXT, kind TEXT, ending TEXT, alarm INTEGER, channel INTEGER, worst REAL, unit TEXT, severity REAL, grade TEXT, message TEXT, capture TEXT, PRIMARY KEY (since, feed, kind));
CREATE INDEX events_by_end ON events (until);
CREATE TABLE minutes (since REAL, until REAL, feed TEXT, clipped_percent REAL, worst_clipped_percent REAL, damaged_percent REAL, severity REAL, peak_dbfs REAL, true_peak_dbtp REAL, loudness_lufs REAL, reduction_db REAL, PRIMARY KEY (since, feed)) WITHOUT ROWID;
CREATE TABLE watched (since REAL, until REAL, feed TEXT, PRIMARY KEY (feed, since)) WITHOUT ROWID;
-- From 2024-05-17 22:00 UTC to 06:00, with a crash at 03:00 and a start at 03:10.
INSERT INTO watched VALUES
  (1715983200, 1716001200, ''), (1716001800, 1716012000, ''),
  (1715983200, 1716001200, 'studio'), (1716001800, 1716012000, 'studio'),
  (1715983200, 1715990400, '=Küche, "2"'), (1715990460, 1716001200, '=Küche, "2"'), (1716001800, 1716012000, '=Küche, "2"');
INSERT INTO events VALUES
  (1715984000, 1715984139, 'studio', 'clipping', 'worse', 1, 1, 0.8, '%', 0.6, 'inaudible', '0.80 % of channel 1''s samples are clipped (flat, at -0.1 dBFS)', NULL),
  (1715984139, 1715984181.5, 'studio', 'clipping', 'cleared', 1, 2, 73, '%', 3.9, 'severe', '73.00 % of channel 2''s samples are clipped (flat, at -6.0 dBFS)', '/nowhere/unclip-20240517T221539.500Z-studio'),
  (1715990400, 1715990460, '=Küche, "2"', 'source-lost', 'cleared', 1, NULL, 1, '', NULL, NULL, 'the server refused the connection', NULL),
  (1716001100, 1716001200, 'studio', 'silence', NULL, 1, NULL, -200, 'dBFS', NULL, NULL, 'the input stays under -60.0 dBFS', NULL);
INSERT INTO minutes VALUES
  (1715984100, 1715984160, 'studio', 10, 73, 10, 3.9, -0.1, 0.4, -14, 2.5),
  (1715984160, 1715984220, 'studio', 4, 30, 4, 3.8, -6, -1, -14, 0);
