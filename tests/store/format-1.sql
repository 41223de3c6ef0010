-- A database as the first release wrote it. It never changes: every later release must open it.
PRAGMA application_id = 1937209444;
PRAGMA user_version = 1;
CREATE TABLE state (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE alerts (
    stream TEXT NOT NULL, seq INTEGER NOT NULL, json TEXT NOT NULL, UNIQUE (stream, seq)
);
CREATE TABLE forecasts (
    issued INTEGER NOT NULL, product TEXT NOT NULL, deflated_json BLOB NOT NULL,
    UNIQUE (issued, product)
);
CREATE TABLE tracks (
    id INTEGER PRIMARY KEY, variable TEXT NOT NULL, location TEXT NOT NULL,
    cadence TEXT NOT NULL, satellite TEXT NOT NULL,
    UNIQUE (variable, location, cadence, satellite)
);
CREATE TABLE samples (
    track INTEGER NOT NULL, time INTEGER NOT NULL, seconds INTEGER NOT NULL,
    value REAL NOT NULL, priority INTEGER NOT NULL,
    PRIMARY KEY (track, time)
) WITHOUT ROWID;
CREATE TABLE cases (
    issued INTEGER NOT NULL, product TEXT NOT NULL, row INTEGER NOT NULL,
    start INTEGER NOT NULL, end INTEGER NOT NULL, value REAL NOT NULL, q05 REAL, q95 REAL,
    persistence REAL NOT NULL, variant TEXT, satellite TEXT, longitude REAL, observed REAL,
    PRIMARY KEY (issued, product, row)
) WITHOUT ROWID;
CREATE INDEX open_cases ON cases (end) WHERE observed IS NULL;

INSERT INTO alerts VALUES ('0123456789abcdef', 1, '{"type": "alert", "schema": 1,
    "station": "swxd", "mode": "live", "stream": "0123456789abcdef", "seq": 1, "rule": "storm.g1",
    "event": "raise", "severity": "watch", "issued": "2024-05-01T00:00:00Z", "product": "kp.g1",
    "measurement": null, "value": 0.4, "threshold": 0.33, "start": "2024-05-01T00:00:00Z",
    "end": "2024-05-01T03:00:00Z", "text": "G1 geomagnetic storm: watch."}');
INSERT INTO state SELECT 'head',
    '{"stream": "0123456789abcdef", "seq": 1, "standing": {"storm.g1": ' || json || '}}' FROM alerts;
INSERT INTO state VALUES ('progress', '{"kind": "live", "clock": 1714521600, "wake": 1714522620,
    "listening_since": 1714500000, "simulated_until": null,
    "conditions": {"storm.g1": {"severity": "watch", "lapses_at": {"watch": 1714543200}}},
    "timetable": {"issues": {"kp": {"time": 1714521600, "fresh": {"bz": 1714521600},
    "status": "ok"}}, "wind_ends": [1714521600], "wind_arrivals": [1714521540, 1714521600]}}');
INSERT INTO tracks VALUES (1, 'bz', 'l1', 'minute', '');
INSERT INTO samples VALUES (1, 1714521480, 60, -7.5, 30), (1, 1714521540, 60, -8.25, 30);
INSERT INTO cases VALUES
    (1714521600, 'kp', 0, 1714521600, 1714532400, 4.2, 3.0, 5.5, 3.0, 'wind', NULL, NULL, NULL);
INSERT INTO forecasts VALUES (1714521600, 'kp.g1', X'789c7d8ecd0e823010845f85f42ca4205e780e4f1a0f4ba9baa1b4a43f2021bcbbdd6a4c8c89492ff375667656e69751b226635763a500e7d92e634edce5009196243c78349a3c6e7e74f43f982e65144e92f4684d178427d48fc5ad2486ce05d911aa7855e7fc90f3f2c87993de891c1358049d5233ea4fb12200ad60efdbc111303d692bc1a5293a281575d098f271400b2d2af4cbab590549b1f34a15d6ff9b21f5cfcafdd7cad8150dbca8b7cbf604406954df');
