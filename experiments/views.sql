-- The definitions are explained in docs/analyse.md. $$way is the columns that tell one way to solve
-- a problem from another: a solver with its parameters, its version and its limits.

CREATE MACRO shifted_geomean(x, shift) AS exp(avg(ln(x + shift))) - shift;

CREATE MACRO the_only(x) AS if(count(x) = count(*) AND min(x) = max(x), min(x), NULL);

-- A mean over only the runs that have a value would reward giving up.
CREATE MACRO mean_of_all(x) AS if(count(x) = count(*), avg(x), NULL);

-- How far a stated cost may be from the one that was rounded to it, to two decimals at least.
CREATE MACRO rounding_of(cost) AS 2e-9 * cost + CASE
    WHEN round(cost, 2) = cost THEN 0.005
    WHEN round(cost, 3) = cost THEN 0.0005
    WHEN round(cost, 4) = cost THEN 0.00005
    ELSE 0.000005
END;

-- A plan counts from when it was found, by what it gains on the one before. None is above the cap.
CREATE MACRO gain_over_time(steps, cap, horizon) AS coalesce(list_sum(list_transform(
    steps,
    lambda step, place: greatest(horizon - step.seconds, 0)
        * (least(steps[place - 1].objective, cap) - least(step.objective, cap))
)), 0);

CREATE VIEW scored_runs AS
WITH timed AS (
    SELECT
        runs.* REPLACE (coalesce(clock, 'wall') AS clock, coalesce(time_scale, 1) AS time_scale),
        -- A resumed solve counts the seconds of earlier calls too.
        experiment <> 'solve' AND (
            seconds > time_limit * (1 + $slack_share) + $slack_seconds / coalesce(time_scale, 1)
        ) IS TRUE AS late,
        min(objective) OVER problem AS _best_run,
        min(reference) OVER problem AS _reference,
        least(_best_run, _reference) AS _checked,
        stated.cost AS _stated
    FROM runs LEFT JOIN stated_costs AS stated ON runs.fingerprint = stated.fingerprint
    WINDOW problem AS (PARTITION BY runs.fingerprint)
),
-- A stated cost that is a checked one but for its rounding stands for that one.
known AS (
    SELECT
        * EXCLUDE (_best_run, _reference, _checked, _stated),
        least(_reference, CASE
            WHEN abs(_reference - _stated) <= rounding_of(_stated) THEN _reference
            WHEN abs(_best_run - _stated) <= rounding_of(_stated) THEN _best_run
            ELSE _stated
        END) AS published_cost,
        least(_checked, published_cost) AS best_known,
        min(coalesce(time_limit, 'inf')) OVER own < max(coalesce(time_limit, 'inf')) OVER own
            AND fingerprint IS NOT NULL AS _has_two_limits
    FROM timed WINDOW own AS (PARTITION BY fingerprint, experiment, label, solver)
),
-- Limits that differ only between instances are one setting.
limited AS (
    SELECT
        * EXCLUDE (_has_two_limits),
        CASE WHEN time_per_customer IS NULL AND (
            bool_or(_has_two_limits) OVER own OR min(time_limit) OVER own = max(time_limit) OVER own
        ) THEN time_limit END AS shared_limit
    FROM known WINDOW own AS (PARTITION BY experiment, label, solver)
),
-- The first release's rows were not scored at their limit, and do not say if they timed out.
held AS (
    SELECT * REPLACE (
        if(late AND seconds_to_best > time_limit, NULL, objective) AS objective,
        CASE
            WHEN NOT late OR status IN ('error', 'unsupported') THEN status
            WHEN objective IS NULL OR seconds_to_best > time_limit THEN 'unknown'
            ELSE 'feasible'
        END AS status
    )
    FROM limited
),
judged AS (
    SELECT * REPLACE (coalesce(
        timed_out,
        -- A solver may stop a little early in order to keep its limit.
        (seconds >= 0.9 * time_limit OR note = 'the time limit ended the search') AND (
            status = 'unknown'
            OR (status = 'feasible' AND solver NOT IN ($heuristics) AND solver NOT LIKE '%:%')
        ),
        false
    ) AS timed_out)
    FROM held
)
SELECT
    * EXCLUDE (late, best_known, published_cost, shared_limit),
    status IN ('optimal', 'infeasible') AS proved,
    CASE
        WHEN status = 'unsupported' THEN NULL
        WHEN proved OR late OR (status = 'feasible' AND NOT timed_out) THEN seconds
        ELSE coalesce(time_limit, seconds)
    END AS charged_seconds,
    best_known,
    CASE
        WHEN objective = best_known THEN 0
        ELSE (objective - best_known) / nullif(best_known, 0)
    END AS gap_to_best,
    late,
    if(seconds > time_limit, seconds - time_limit, 0 * seconds * time_limit) AS overrun,
    CASE WHEN improvements IS NOT NULL AND best_known > 0 THEN
        10 - 100 * gain_over_time(improvements, 1.1 * best_known, time_limit)
            / (time_limit * best_known)
    END AS primal_integral,
    published_cost,
    (best_known >= published_cost * (1 - 2e-9)) IS TRUE AS gap_is_to_published,
    (objective < published_cost * (1 - 2e-9)) IS TRUE AS new_record,
    shared_limit
FROM judged;

CREATE VIEW improvements AS
SELECT run_id, unnest(improvements, recursive := true) FROM runs;

-- The next three macros sum up scored runs for each part of an experiment and each way to solve.
-- The views below and the report differ in what they take for a part and for a way.
CREATE MACRO results_by(source, part_of, way_of) AS TABLE
SELECT
    experiment, min(instance) AS instance, fingerprint, min(n) AS n,
    min(solver) AS solver, min(solver_parameters) AS solver_parameters,
    min(solver_version) AS solver_version, min(workers) AS workers,
    the_only(time_limit) AS time_limit, the_only(work_limit) AS work_limit,
    the_only(memory_limit) AS memory_limit,
    count(*) AS runs,
    count(objective) AS with_plan,
    count(*) FILTER (proved) AS proved,
    min(best_known) AS best_known,
    min(objective) AS best_objective,
    min(gap_to_best) AS best_gap,
    mean_of_all(objective) AS mean_objective,
    if(with_plan = count(*), stddev_samp(objective), NULL) AS sd_objective,
    if(with_plan = count(*), avg(gap_to_best), NULL) AS mean_gap,
    avg(charged_seconds) AS mean_seconds,
    avg(primal_integral) AS mean_primal_integral,
    max(finished_at) AS finished_at,
    min(solver_parameters) AS parameters,
    min(published_cost) AS published_cost,
    bool_or(gap_is_to_published) AS gap_is_to_published,
    bool_or(new_record) AS new_record,
    the_only(time_per_customer) AS time_per_customer,
    the_only(clock) AS clock, the_only(time_scale) AS time_scale,
    its_part, its_way
FROM (SELECT *, part_of AS its_part, way_of AS its_way FROM query_table(source))
WHERE fingerprint IS NOT NULL
GROUP BY experiment, its_part, its_way, fingerprint;

-- The problems on which the solvers are compared.
CREATE MACRO common_problems_by(source, part_of, way_of) AS TABLE
WITH current AS (
    FROM results_by(source, part_of, way_of)
    QUALIFY solver_version IS NOT DISTINCT FROM
            arg_max(solver_version, finished_at) OVER (PARTITION BY experiment, solver)
        AND max(with_plan) OVER (PARTITION BY experiment, its_part, its_way) > 0
),
answered AS (
    SELECT experiment, its_part, fingerprint, count(*) = min(ways) AS run_by_all
    FROM (
        SELECT *, count(DISTINCT its_way) OVER (PARTITION BY experiment, its_part) AS ways
        FROM current
    )
    GROUP BY experiment, its_part, fingerprint
    HAVING bool_and(with_plan = runs)
)
FROM answered
QUALIFY run_by_all OR NOT bool_or(run_by_all) OVER (PARTITION BY experiment, its_part);

CREATE MACRO summary_by(source, part_of, way_of) AS TABLE
WITH common AS (
    SELECT *, count(*) OVER (PARTITION BY experiment, its_part) AS problems
    FROM common_problems_by(source, part_of, way_of)
),
gaps AS (
    SELECT
        experiment, its_part, its_way, count(*) AS compared, avg(mean_gap) AS mean_gap,
        count(*) FILTER (gap_is_to_published) AS to_published
    FROM results_by(source, part_of, way_of) JOIN common USING (experiment, its_part, fingerprint)
    WHERE with_plan = runs
    GROUP BY experiment, its_part, its_way
    HAVING compared = min(problems) OR NOT bool_or(run_by_all)
),
totals AS (
    SELECT
        experiment, its_part, its_way,
        min(solver) AS solver, min(solver_parameters) AS parameters,
        min(solver_version) AS solver_version, min(workers) AS workers,
        the_only(shared_limit) AS time_limit, the_only(work_limit) AS work_limit,
        the_only(memory_limit) AS memory_limit, the_only(time_per_customer) AS time_per_customer,
        the_only(clock) AS clock, the_only(time_scale) AS time_scale,
        count(DISTINCT [label]) AS sets,
        count(*) AS runs,
        count(*) FILTER (proved) AS proved,
        count(objective) AS with_plan,
        count(*) FILTER (timed_out) AS timed_out,
        count(*) FILTER (status = 'error') AS errors,
        count(*) FILTER (status = 'unsupported') AS unsupported,
        count(*) FILTER (late) AS late,
        sum(charged_seconds) AS total_seconds,
        shifted_geomean(charged_seconds, 1) AS shifted_geomean_seconds,
        max(overrun) AS max_overrun,
        max(memory_mb) AS max_memory_mb,
        avg(gap) FILTER (NOT proved) AS mean_final_gap,
        max(gap) FILTER (NOT proved) AS max_final_gap,
        count(*) FILTER (NOT proved AND gap IS NULL AND status <> 'unsupported')
            AS without_final_gap,
        -- A run that has no trace, because it was refused, held no plan.
        avg(if(status = 'unsupported' AND best_known > 0, 10 + 0 * time_limit, primal_integral))
            AS mean_primal_integral
    FROM (SELECT *, part_of AS its_part, way_of AS its_way FROM query_table(source))
    GROUP BY experiment, its_part, its_way
)
SELECT
    experiment, solver, workers, time_limit,
    runs, proved, with_plan, timed_out, errors, unsupported,
    total_seconds, shifted_geomean_seconds, mean_gap AS mean_gap_to_best,
    coalesce(compared, 0) AS compared_problems, mean_primal_integral,
    late, max_overrun, max_memory_mb, parameters, solver_version, work_limit, memory_limit,
    coalesce(to_published, 0) AS published_problems,
    mean_final_gap, max_final_gap, without_final_gap, time_per_customer, clock, time_scale, sets,
    its_part, its_way
FROM totals LEFT JOIN gaps USING (experiment, its_part, its_way);

CREATE VIEW instance_results AS
SELECT * EXCLUDE (its_part, its_way) FROM results_by('scored_runs', '', ($way, time_limit));

CREATE VIEW common_problems AS
SELECT * EXCLUDE (its_part) FROM common_problems_by('scored_runs', '', ($way));

CREATE VIEW solver_summary AS
SELECT * EXCLUDE (its_part, its_way) FROM summary_by('scored_runs', '', ($way))
ORDER BY experiment, its_way;

CREATE VIEW set_summary AS
SELECT nullif(its_part, '') AS label, * EXCLUDE (its_part, its_way, sets)
FROM summary_by('scored_runs', coalesce(label, ''), ($way))
ORDER BY experiment, its_part, its_way;

-- One row for the runs that differ only in their seeds. First come the solver's seeds, on each
-- instance. Where there are several instances, the figures are then of their means.
CREATE VIEW seed_statistics AS
WITH settings AS (
    -- What a user's generator decides may differ by seed. Its `parameters` hold what was set.
    SELECT * REPLACE (
        if(own, NULL, min_vehicles) AS min_vehicles, if(own, NULL, max_vehicles) AS max_vehicles,
        if(own OR capacity_factor IS NOT NULL OR 'capacity' IN by_seed, NULL, capacity) AS capacity,
        if(own, NULL, serve) AS serve, if(own, NULL, max_length) AS max_length,
        if(own, NULL, due) AS due, if(own, NULL, service_time) AS service_time
    )
    FROM (
        SELECT *, generator LIKE '%:%' AS own, string_split(drawn, ', ') AS by_seed
        FROM scored_runs WHERE status <> 'unsupported'
    )
),
each_instance AS (
    SELECT
        experiment, label, coalesce(generator, if(item IS NULL, NULL, file), instance) AS source,
        n, solver, workers, time_limit,
        min_vehicles, max_vehicles, capacity, serve, max_length, due, service_time, open, distance,
        start_load, $later_settings, $family_parameters,
        depots, vehicle_types, speed, "require", matrix, times, fleet, sheet,
        parameters, solver_version, work_limit, memory_limit, time_per_customer, clock, time_scale,
        if(generator IS NULL AND item IS NULL, fingerprint, NULL) AS fingerprint,
        coalesce(seed, item) AS its_seed,
        count(*) AS its_runs,
        count(*) FILTER (proved) AS its_proofs,
        count(*) FILTER (timed_out) AS its_time_outs,
        count(objective) AS its_plans,
        min(charged_seconds) AS its_least_time, max(charged_seconds) AS its_most_time,
        avg(charged_seconds) AS its_time, var_samp(charged_seconds) AS its_time_variance,
        min(objective) AS its_least_cost, max(objective) AS its_most_cost,
        avg(objective) AS its_cost, var_samp(objective) AS its_cost_variance
    FROM settings GROUP BY ALL
),
each_setting AS (
    SELECT
        COLUMNS(lambda name: NOT starts_with(name, 'its_')),
        sum(its_runs)::BIGINT AS runs,
        sum(its_proofs)::BIGINT AS proved,
        sum(its_time_outs)::BIGINT AS timed_out,
        if(count(*) > 1, min(its_time), min(its_least_time)) AS min_seconds,
        if(count(*) > 1, max(its_time), max(its_most_time)) AS max_seconds,
        avg(its_time) AS mean_seconds,
        if(count(*) > 1, stddev_samp(its_time), sqrt(min(its_time_variance))) AS sd_seconds,
        if(count(*) > 1, min(its_cost), min(its_least_cost)) AS min_objective,
        if(count(*) > 1, max(its_cost), max(its_most_cost)) AS max_objective,
        avg(its_cost) AS mean_objective,
        if(count(*) > 1, stddev_samp(its_cost), sqrt(min(its_cost_variance))) AS sd_objective,
        count(*) AS instances,
        sum(its_plans)::BIGINT AS with_plan,
        sqrt(avg(its_time_variance)) AS solver_sd_seconds,
        sqrt(avg(its_cost_variance)) AS solver_sd_objective
    FROM each_instance GROUP BY ALL
)
SELECT * EXCLUDE (fingerprint) FROM each_setting ORDER BY ALL;

CREATE VIEW speed_up AS
WITH proofs AS (
    SELECT
        experiment, solver, solver_parameters, solver_version, fingerprint, workers,
        avg(seconds * coalesce(time_scale, 1)) AS seconds
    FROM runs WHERE status IN ('optimal', 'infeasible') AND seconds > 0
        AND clock IS DISTINCT FROM 'cpu'
    GROUP BY ALL
)
SELECT
    many.experiment, many.solver, many.workers,
    count(*) AS problems,
    geomean(one.seconds / many.seconds) AS speed_up,
    geomean(one.seconds / many.seconds) / many.workers AS efficiency,
    many.solver_parameters AS parameters, many.solver_version
FROM proofs AS many
JOIN proofs AS one
    ON one.experiment = many.experiment
    AND one.solver = many.solver AND one.fingerprint = many.fingerprint AND one.workers = 1
    AND one.solver_parameters IS NOT DISTINCT FROM many.solver_parameters
    AND one.solver_version IS NOT DISTINCT FROM many.solver_version
WHERE many.workers > 1
GROUP BY many.experiment, many.solver, many.workers, many.solver_parameters, many.solver_version
ORDER BY ALL;

-- Any run that contradicts some plan contradicts the cheapest, so that one stands for them all.
CREATE VIEW contradictions AS
WITH costs AS (
    SELECT fingerprint, objective AS cost, solver, run_id FROM runs WHERE objective IS NOT NULL
    UNION ALL
    SELECT fingerprint, reference, 'the reference', NULL FROM runs WHERE reference IS NOT NULL
),
plans AS (
    SELECT
        fingerprint,
        min(cost) AS plan_cost,
        arg_min(solver, (cost, run_id)) AS plan_solver,
        arg_min_null(run_id, (cost, run_id)) AS plan_run_id
    FROM costs GROUP BY fingerprint
)
SELECT
    experiment, instance, solver, status,
    -- A user's solver may have made its claim after the limit, or before it crashed.
    greatest(
        if(status = 'optimal', objective, lower_bound),
        if(solver_version IS NULL, NULL, improvements[-1].lower_bound)
    ) AS claimed_bound,
    plan_solver, plan_cost, run_id, plan_run_id
FROM runs JOIN plans USING (fingerprint)
-- Twice the share to which "optimal" holds where costs lie on no grid.
WHERE status = 'infeasible' OR claimed_bound > plan_cost * (1 + 2e-9)
ORDER BY experiment, instance, solver;

-- Each printed value with each run on its problem.
CREATE VIEW published_runs AS
SELECT
    p.paper, p.table_number, p.row_number, p.solver AS published_solver,
    coalesce(p.measure, 'objective') AS measure,
    p.value AS published, p.tolerance, p.seconds AS published_seconds,
    r.*
FROM published_values AS p
JOIN scored_runs AS r
    ON r.instance = p.instance AND r.features IS NULL
    AND coalesce(p.vehicles, 1) = r.min_vehicles
    AND p.vehicles IS NOT DISTINCT FROM r.max_vehicles
    AND p.capacity IS NOT DISTINCT FROM r.capacity
    AND coalesce(p.serve, r.n - 1) = coalesce(r.serve, r.n - 1)
    AND p.distance = r.distance
    AND p.max_length IS NOT DISTINCT FROM r.max_length
    AND p.due IS NOT DISTINCT FROM r.due
    AND coalesce(p.service_time, 0) = coalesce(r.service_time, 0)
    AND coalesce(p.open, false) = coalesce(r.open, false);

CREATE VIEW audit AS
WITH compared AS (
    SELECT
        paper, table_number, row_number, instance, min_vehicles, max_vehicles, capacity, serve,
        distance, max_length, due, open, published_solver, measure, published, tolerance,
        min(if(measure = 'objective', objective, length_to_last))
            FILTER (published_solver IS NULL OR published_solver = solver) AS ours,
        min(best_known) FILTER (measure = 'objective') AS best_known,
        max(lower_bound) FILTER (measure = 'objective' AND solver_version IS NULL) AS lower_bound
    FROM published_runs
    WHERE published IS NOT NULL AND status <> 'unsupported'
    GROUP BY ALL
    HAVING bool_or(published_solver IS NULL OR published_solver = solver)
)
SELECT
    * EXCLUDE (tolerance),
    CASE
        WHEN abs(ours - published) <= tolerance + 1e-7 THEN 'same'
        WHEN ours < published THEN 'improved'
        ELSE 'not reached'
    END AS verdict,
    coalesce(published < lower_bound - tolerance - 1e-7, false) AS below_bound
FROM compared
ORDER BY ALL;
