-- table machines: Where and when the runs were made
SELECT version AS lexiroute, host, cpu AS processor, count(*) AS runs,
    timezone('UTC', min(finished_at)) AS "first (UTC)",
    timezone('UTC', max(finished_at)) AS "last (UTC)", libraries
FROM runs GROUP BY ALL ORDER BY "first (UTC)", host;

-- table versions: Versions of users' solvers
-- A version is stated in the spec, or is a hash of the function's source files or of the program.
-- No table mixes two. Runs with none were stored before versions were kept, and may be of any.
SELECT experiment, solver, solver_version AS version, max(version_source) AS "is", count(*) AS runs,
    timezone('UTC', max(finished_at)) AS "last (UTC)"
FROM runs WHERE solver_version IS NOT NULL OR solver LIKE '%:%' GROUP BY ALL ORDER BY ALL;
