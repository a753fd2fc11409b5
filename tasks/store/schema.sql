-- The schema `store` holds each snapshot's rows, loaded once. Users query the schema `main`.
CREATE SCHEMA store;
CREATE TABLE store.loaded (dataset TEXT, snapshot TEXT, key TEXT, n BIGINT);
CREATE TABLE store.series (
    series_id BIGINT, dataset TEXT, vintage TEXT, country TEXT, series TEXT, frequency TEXT,
    first_period TEXT, last_period TEXT, n INTEGER, code INTEGER, series_group TEXT,
    description TEXT, source TEXT, published_as TEXT, snapshot TEXT);
CREATE TABLE store.periods (period_id INTEGER, period TEXT, date DATE);
CREATE TABLE store.numbers (series_id BIGINT, period_id INTEGER, value DOUBLE);
CREATE TABLE store.episodes (
    dataset TEXT, snapshot TEXT, country TEXT, event TEXT, kind TEXT, start_month TEXT,
    end_month TEXT, banking BOOLEAN, domestic BOOLEAN);
-- The snapshots that make up each vintage. A higher rank prevails, and a whole one ends all before.
CREATE TABLE store.vintages (dataset TEXT, vintage TEXT, snapshot TEXT, whole BOOLEAN, rank INTEGER);

-- The macros hold no WITH clause and the views no if(), which DuckDB 1.x cannot read back.
CREATE MACRO store.vintages_as_of(dataset, month) AS TABLE
    SELECT * FROM store.vintages v
    WHERE v.dataset = dataset AND v.vintage <= CASE
        WHEN regexp_full_match(month::TEXT, '\d{4}-(0[1-9]|1[0-2])') THEN month::TEXT
        ELSE error('as_of takes a month such as ''2008-11'', not ' || coalesce(month::TEXT, 'NULL'))
    END
    QUALIFY rank >= max(rank * whole::INTEGER) OVER ();

-- The series that had been published by the end of a month, each from its newest vintage by then.
CREATE MACRO store.series_as_of(dataset, month) AS TABLE
    SELECT s.*, f.rank FROM store.series s
    JOIN store.vintages_as_of(dataset, month) f
        ON (s.dataset, s.vintage, s.snapshot) = (f.dataset, f.vintage, f.snapshot)
    QUALIFY f.rank = max(f.rank) OVER (PARTITION BY s.country, s.series);

CREATE MACRO store.numbers_as_of(dataset, month) AS TABLE
    SELECT s.dataset, s.vintage, s.country, s.series, s.frequency, p.period, p.date, n.*
    FROM store.numbers n
    JOIN store.series_as_of(dataset, month) s USING (series_id)
    JOIN store.periods p USING (period_id);

CREATE MACRO as_of(dataset, month) AS TABLE
    SELECT * EXCLUDE (series_id, period_id) FROM store.numbers_as_of(dataset, month);

CREATE TABLE snapshots (
    dataset TEXT, vintage TEXT, snapshot TEXT, role TEXT, layout TEXT, source TEXT, file TEXT,
    sha256 TEXT, superseded BOOLEAN, warnings TEXT[], problem TEXT);

CREATE VIEW store.prevailing AS
    SELECT s.*, v.rank FROM store.series s JOIN store.vintages v USING (dataset, vintage, snapshot)
    QUALIFY rank = max(rank) OVER (PARTITION BY dataset, vintage, country, series);

CREATE VIEW store.newest AS
    SELECT * FROM store.prevailing
    JOIN (SELECT dataset, max(rank * whole::INTEGER) AS start FROM store.vintages GROUP BY dataset)
    USING (dataset)
    WHERE rank >= start
    QUALIFY rank = max(rank) OVER (PARTITION BY dataset, country, series);

CREATE VIEW series AS
    SELECT * EXCLUDE (series_id, rank), series_id IN (SELECT series_id FROM store.newest) AS is_latest
    FROM store.prevailing ORDER BY dataset, rank, series_id;

CREATE VIEW observations AS
    SELECT dataset, vintage, country, series, frequency, period, date, value
    FROM store.numbers JOIN store.prevailing USING (series_id) JOIN store.periods USING (period_id);

CREATE VIEW latest AS
    SELECT dataset, vintage, country, series, frequency, period, date, value
    FROM store.numbers JOIN store.newest USING (series_id) JOIN store.periods USING (period_id);

CREATE VIEW crisis_episodes AS
    SELECT dataset, vintage, e.* EXCLUDE (dataset, snapshot) FROM store.episodes e
    JOIN (FROM store.vintages QUALIFY rank = max(rank) OVER (PARTITION BY dataset, vintage))
    USING (dataset, snapshot);
