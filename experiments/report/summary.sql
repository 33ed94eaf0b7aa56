-- How the report opens on an experiment, and what its other files build on. `methods.py` makes the
-- tables `attempts`, which has each run with its method and part, and `trials`: those not refused.

-- For each method, the share of its rows with at most this value: up to 500 steps.
CREATE OR REPLACE TEMP MACRO rising_share(source, value) AS TABLE
SELECT method, max(x) AS x, max(y) AS y
FROM (
    SELECT method, value AS x, 100 * cume_dist() OVER (PARTITION BY method ORDER BY value) AS y
    FROM query_table(source)
)
WHERE x IS NOT NULL
GROUP BY method, ceil(5 * y)
ORDER BY method, x;

-- A plot covers all parts together, and a table each by itself.
CREATE OR REPLACE TEMP TABLE compared AS
SELECT fingerprint FROM common_problems_by('attempts', '', method);

CREATE OR REPLACE TEMP TABLE compared_in_part AS
SELECT its_part AS part, fingerprint FROM common_problems_by('attempts', part, method);

CREATE OR REPLACE TEMP TABLE exact_methods AS
SELECT DISTINCT method FROM trials WHERE is_exact;

CREATE OR REPLACE TEMP TABLE cells AS
SELECT part, min(part_order) AS part_order, method, fingerprint, min(n) AS n,
    min(objective) AS best, mean_of_all(objective) AS mean, mean_of_all(gap_to_best) AS gap,
    avg(charged_seconds) AS seconds, bool_or(new_record) AS record,
    count(*) AS runs, count(*) FILTER (proved) AS proved,
    mean_of_all(lower_bound) AS bound, mean_of_all(if(proved, 0, gap)) AS final_gap
FROM trials WHERE fingerprint IS NOT NULL GROUP BY part, method, fingerprint;

CREATE OR REPLACE TEMP TABLE totals AS
SELECT *, nullif(its_part, '') AS "set", its_way AS method,
    (SELECT min(part_order) FROM parts WHERE part = its_part) AS part_order,
    -- With no memory limit, built-in solvers share a process, so a peak is not one solver's own.
    if(memory_limit IS NOT NULL OR method IN (SELECT method FROM trials WHERE is_own), max_memory_mb, NULL)
        AS peak,
    if(clock = 'cpu', 'CPU', NULL) AS shown_clock, nullif(time_scale, 1) AS shown_scale
FROM summary_by('attempts', part, method);

-- table solvers: Solvers
-- A time-out or a failure counts as its time limit, and a late run as its own time. The geometric
-- mean is shifted by 1 s. The mean gap is to the best known, on the compared instances alone: those
-- on which every solver's runs all have a plan. The final gap is between a run's own plan and
-- bound, over the runs that have both and no proof.
SELECT method AS solver, "set", runs, proved, timed_out AS "timed out",
    round(total_seconds, 2) AS "total (s)",
    round(shifted_geomean_seconds, 3) AS "shifted mean (s)",
    round(100 * mean_final_gap, 2) AS "final gap (%)",
    round(100 * max_final_gap, 2) AS "largest final gap (%)",
    if(method IN (FROM exact_methods), nullif(without_final_gap, 0), NULL) AS "no plan or no bound",
    round(100 * mean_gap_to_best, 2) AS "mean gap (%)", compared_problems AS compared,
    published_problems AS "to a published cost",
    compared_problems - published_problems AS "to the best run",
    with_plan AS "with a plan", nullif(errors, 0) AS failed, nullif(unsupported, 0) AS unsupported,
    time_limit AS "limit (s)", time_per_customer AS "limit a customer (s)",
    shown_clock AS clock, shown_scale AS "time scale", nullif(late, 0) AS late,
    if(late > 0, round(max_overrun, 2), NULL) AS "most overrun (s)",
    round(peak) AS "peak (MB)"
FROM totals WHERE getvariable('proves') ORDER BY part_order, method;

-- table solvers: Solvers
-- The gap is to the best known, on the compared instances alone: those on which every solver's
-- runs all have a plan. The primal integral covers every run: it is the mean gap in per cent over
-- the time limit, and charges 10 while there is no plan within 10%. A late run is scored by the
-- plan that it held at its limit.
SELECT method AS solver, "set", round(100 * mean_gap_to_best, 2) AS "mean gap (%)",
    round(mean_primal_integral, 3) AS "primal integral", compared_problems AS compared,
    published_problems AS "to a published cost",
    compared_problems - published_problems AS "to the best run",
    runs, with_plan AS "with a plan", nullif(timed_out, 0) AS "timed out",
    nullif(errors, 0) AS failed, nullif(unsupported, 0) AS unsupported,
    time_limit AS "limit (s)", time_per_customer AS "limit a customer (s)",
    shown_clock AS clock, shown_scale AS "time scale",
    round(total_seconds / nullif(runs - unsupported, 0), 3) AS "time (s)",
    nullif(late, 0) AS late, if(late > 0, round(max_overrun, 2), NULL) AS "most overrun (s)",
    round(peak) AS "peak (MB)"
FROM totals WHERE NOT getvariable('proves') ORDER BY part_order, mean_gap_to_best, method;
