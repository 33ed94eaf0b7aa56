CREATE OR REPLACE TEMP TABLE choices AS
UNPIVOT (
    SELECT solver, proved, charged_seconds, depot_position AS depot,
        customer_positions AS customers, demands, route_size AS "route size"
    FROM study
) ON depot, customers, demands, "route size" INTO NAME choice VALUE chosen;

-- table choices: Time to a proof by choice
-- The geometric mean of the times, and its ratio to that of all instances. A time-out counts as
-- its limit, so a ratio understates a choice that is seldom proved. The interval is the normal 95%
-- one, as a factor either way.
SELECT solver, choice, chosen AS value, count(*) AS instances,
    round(100 * avg(proved::INT), 1) AS "proved (%)",
    round(geomean(greatest(charged_seconds, 1e-4)), 3) AS "time (s)",
    round(geomean(greatest(charged_seconds, 1e-4)) / (
        SELECT geomean(greatest(charged_seconds, 1e-4)) FROM study WHERE solver = choices.solver
    ), 2) AS "over all",
    round(exp(1.96 * stddev_samp(ln(greatest(charged_seconds, 1e-4))) / sqrt(count(*))), 2)
        AS "× or ÷ (95%)"
FROM choices GROUP BY solver, choice, chosen ORDER BY solver, choice, "time (s)";

-- plot by-route-size (steps log-x): Solved by time, for each route size
-- The share of the instances that are proved by a given time.
WITH proofs AS (
    SELECT chosen || ' stops' AS method, if(proved, greatest(charged_seconds, 1e-4), NULL) AS seconds
    FROM choices WHERE choice = 'route size'
)
SELECT method, x AS seconds, y AS "instances proved (%)" FROM rising_share('proofs', seconds)
ORDER BY TRY_CAST(split_part(method, '-', 1) AS DOUBLE), method, x;

-- plot by-demands (steps log-x): Solved by time, for each kind of demands
-- The share of the instances that are proved by a given time.
WITH proofs AS (
    SELECT chosen AS method, if(proved, greatest(charged_seconds, 1e-4), NULL) AS seconds
    FROM choices WHERE choice = 'demands'
)
SELECT method, x AS seconds, y AS "instances proved (%)" FROM rising_share('proofs', seconds);
