-- The bug tracker of Boneva, Staworko and Lozano (2020), figure 1.
CREATE TABLE users  (uid INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE emails (uid INTEGER PRIMARY KEY REFERENCES users, email TEXT NOT NULL);
CREATE TABLE bugs   (bid INTEGER PRIMARY KEY, descr TEXT NOT NULL, uid INTEGER NOT NULL REFERENCES users);
CREATE TABLE tracks (uid INTEGER REFERENCES users, bid INTEGER REFERENCES bugs, PRIMARY KEY (uid, bid));
CREATE TABLE rels   (bid INTEGER REFERENCES bugs, rid INTEGER REFERENCES bugs, PRIMARY KEY (bid, rid));

INSERT INTO users  VALUES (1, 'Jose'), (2, 'Edith');
INSERT INTO emails VALUES (1, 'j@ex.com');
INSERT INTO bugs   VALUES (1, 'Boom!', 1), (2, 'Kabang!', 1), (3, 'Bang!', 2);
INSERT INTO tracks VALUES (1, 1), (1, 2);
INSERT INTO rels   VALUES (2, 1), (1, 3);
