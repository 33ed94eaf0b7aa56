-- table optima: Mean optimal cost
-- The means cover every instance with a plan, proved or not, since the proved ones alone are the
-- easier ones. The mean optimum of these instances lies between the mean bound and the mean cost.
-- The interval is the normal 95% one for the mean cost of the whole family.
SELECT n - 1 AS customers, solver, count(*) AS instances, count(*) FILTER (proved) AS proved,
    count(objective) AS "with a plan", round(avg(objective), 4) AS "mean cost",
    round(1.96 * stddev_samp(objective) / sqrt(count(objective)), 4) AS "± (95%)",
    round(mean_of_all(lower_bound), 4) AS "mean bound",
    round(avg(seconds), 3) AS "mean time (s)",
    round(3600 * count(*) FILTER (proved) / nullif(sum(cpu_seconds), 0)) AS "proofs a CPU hour"
FROM study GROUP BY ALL ORDER BY ALL;
