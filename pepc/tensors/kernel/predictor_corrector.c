/* One step: Mehrotra's predictor and corrector, Gondzio's correctors, refinement, and the new basis. */

#include "iterate.h"

struct rules {
    double least_mu, most_error, to_boundary, closest_to_boundary, correctors, long_enough;
    double corrector_reach, corrector_spread, corrector_tolerance, refinements, refined_enough;
    /* What the step reports. */
    double raw_error, error, remaining;
};

struct step {
    const struct iterate *point;
    const struct workspace *work;
    struct rules *rules;
    int homogeneous;
    place size, axes, entries, rows, free, length;
    const double *dual_residual;
    struct direction radial;
    double slope;
};

struct lengths {
    double primal, dual;
};

/* The right sides for the products of the two sides. */
struct targets {
    double *gram, *slacks;
};

/* The `whole` direction is the `part` plus `growth` times the point. Outside the embedding they are one array. */
struct solution {
    struct direction part, whole;
    double share, growth, kappa;
    struct lengths lengths;
};

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

static void multiply(place n, const double *left, int transposed, const double *right, double *out)
{
    multiply_double(n, n, n, left, transposed ? 1 : n, transposed ? n : 1, right, n, out, n);
}

static void transpose(place n, const double *matrix, double *out)
{
    for (place i = 0; i < n; i++)
        for (place j = 0; j < n; j++)
            out[i * n + j] = matrix[j * n + i];
}

static void find_direction(const struct step *step, double share, struct targets targets, struct direction out)
{
    const struct workspace *work = step->work;
    double *start = work->matrices[0], *right = work->by_row[0], *right_scalars = work->by_scalar[0];
    add(step->entries, targets.gram, share, step->dual_residual, start);
    rows_at(&work->in_basis, start, right);
    for (place row = 0; row < step->rows; row++)
        right[row] = targets.slacks[row] - share * step->point->primal_residual[row] - right[row];
    for (place j = 0; j < step->free; j++)
        right_scalars[j] = -share * step->point->scalar_residual[j];
    solve_newton(step->point, 1, right, right_scalars, out.weights, out.scalars);
    matrices_of(&work->in_basis, out.weights, out.gram);
    add(step->entries, out.gram, 1, start, out.gram);
    add(step->entries, targets.gram, -1, out.gram, out.dual);
    for (place row = 0; row < step->rows; row++)
        out.slacks[row] = targets.slacks[row] - work->ratio[row] * out.weights[row];
}

static double change_of_gap(const struct step *step, struct direction part)
{
    const double primal =
        dot(step->entries, step->work->objective, part.gram) + dot(step->free, step->point->columns, part.scalars);
    return primal - dot(step->rows - 1, step->point->constants + 1, part.weights + 1);
}

/* Gives 0 if the direction is not finite. */
static int find_lengths(const struct step *step, struct direction direction, double fraction, struct lengths *out)
{
    const struct workspace *work = step->work;
    double primal = -fraction, dual = -fraction, sum = 0;
    for (place row = 0; row < step->rows; row++) {
        const double slack = direction.slacks[row] * work->inverse_slacks[row];
        const double weight = direction.weights[row] * work->inverse_weights[row];
        primal = lesser(slack, primal), dual = lesser(weight, dual), sum += slack + weight;
    }
    if (!isfinite(sum))
        return 0;
    const place blocks = step->point->problem->blocks;
    primal = least_eigenvalue(blocks, step->size, direction.gram, work->inverse_roots,
                              step->homogeneous ? lesser(primal, dual) : primal, work->scratch);
    dual = least_eigenvalue(blocks, step->size, direction.dual, work->inverse_roots, step->homogeneous ? primal : dual,
                            work->scratch);
    *out = (struct lengths){fraction / -(step->homogeneous ? dual : primal), fraction / -dual};
    return isfinite(primal + dual);
}

/* From the part of a solution: the whole of it, and its lengths. */
static int complete(const struct step *step, struct solution *solution, double fraction)
{
    const struct iterate *point = step->point;
    const struct direction part = solution->part, whole = solution->whole;
    if (step->homogeneous) {
        add(step->entries, part.gram, solution->growth, point->diagonal, whole.gram);
        add(step->entries, part.dual, solution->growth, point->diagonal, whole.dual);
        add(step->rows, part.slacks, solution->growth, point->slacks, whole.slacks);
        add(step->rows, part.weights, solution->growth, point->weights, whole.weights);
        add(step->free, part.scalars, solution->growth, point->scalars, whole.scalars);
    }
    whole.slacks[0] = solution->kappa;
    return find_lengths(step, whole, fraction, &solution->lengths);
}

static int find_solution(const struct step *step, double share, struct targets targets, double fraction,
                         struct solution *out)
{
    const struct iterate *point = step->point;
    find_direction(step, share, targets, out->part);
    out->share = share, out->growth = out->kappa = 0;
    if (step->homogeneous) {
        out->growth =
            (targets.slacks[0] - share * point->primal_residual[0] - change_of_gap(step, out->part)) / step->slope;
        add(step->length, out->part.gram, out->growth, step->radial.gram, out->part.gram);
        out->share += out->growth, out->kappa = targets.slacks[0] - point->slacks[0] * out->growth;
    }
    return complete(step, out, fraction);
}

static void aim_at_multiple(const struct step *step, double factor, struct targets out)
{
    for (place k = 0; k < step->entries; k++)
        out.gram[k] = factor * step->point->diagonal[k];
    for (place row = 0; row < step->rows; row++)
        out.slacks[row] = factor * step->point->slacks[row];
}

static void prepare(struct step *step, struct targets targets)
{
    const struct iterate *point = step->point;
    const struct workspace *work = step->work;
    const place n = step->size;
    for (place axis = 0; axis < step->axes; axis++) {
        const double own = point->spectrum[axis], *others = point->spectrum + axis / n * n;
        work->inverse_roots[axis] = 1 / sqrt(own);
        for (place j = 0; j < n; j++)
            work->inverse_sums[axis * n + j] = 1 / (own + others[j]);
    }
    if (!step->homogeneous)
        return;
    aim_at_multiple(step, -2, targets);
    find_direction(step, 1, targets, step->radial);
    memset(work->by_row[0], 0, step->rows * sizeof(double));
    work->by_row[0][0] = 1;
    matrices_of(&work->in_basis, work->by_row[0], work->objective);
    step->slope = change_of_gap(step, step->radial) + point->primal_residual[0] + 2 * point->slacks[0];
}

/* The Gram matrices and their duals after a step. They stay in `matrices[0]` and `matrices[1]`. */
static void advance(const struct step *step, struct direction direction, struct lengths by)
{
    add(step->entries, step->point->diagonal, by.primal, direction.gram, step->work->matrices[0]);
    add(step->entries, step->point->diagonal, by.dual, direction.dual, step->work->matrices[1]);
}

static double pair_after(const struct step *step, struct direction direction, struct lengths by, place row)
{
    return (step->point->slacks[row] + by.primal * direction.slacks[row]) *
           (step->point->weights[row] + by.dual * direction.weights[row]);
}

static double centering_after(const struct step *step, const struct solution *predictor)
{
    const double mu = step->point->summary->mu;
    advance(step, predictor->whole, predictor->lengths);
    double gap = dot(step->entries, step->work->matrices[0], step->work->matrices[1]);
    for (place row = 0; row < step->rows; row++)
        gap += pair_after(step, predictor->whole, predictor->lengths, row);
    const double left = greater(gap / (step->point->degree * mu), 1e-3);
    return lesser(greater(left * left * left, step->rules->least_mu / mu), 1);
}

static void price_the_trace(struct step *step, double mu, const double *radii)
{
    const place n = step->size;
    double *divided = step->work->matrices[0], *out = step->work->dual_residual;
    for (place axis = 0; axis < step->axes; axis++) {
        const double inverse = 1 / radii[axis];
        for (place k = axis * n; k < (axis + 1) * n; k++)
            divided[k] = step->point->basis[k] * inverse;
    }
    for (place k = 0; k < step->entries; k += n * n)
        multiply(n, step->point->basis + k, 1, divided + k, out + k);
    add(step->entries, step->point->dual_residual, -mu, out, out);
    step->dual_residual = out;
}

static void aim_at_path(const struct step *step, double mu, struct direction predictor, struct targets out)
{
    const struct workspace *work = step->work;
    const place n = step->size;
    double *cross = work->matrices[0];
    for (place first = 0; first < step->entries; first += n * n) {
        multiply(n, predictor.gram + first, 0, predictor.dual + first, cross);
        for (place i = 0, k = first; i < n; i++)
            for (place j = 0; j < n; j++, k++)
                out.gram[k] = ((i == j ? 2 * mu : 0) - cross[i * n + j] - cross[j * n + i]) * work->inverse_sums[k] -
                              step->point->diagonal[k];
    }
    for (place row = 0; row < step->rows; row++)
        out.slacks[row] = (mu - predictor.slacks[row] * predictor.weights[row]) * work->inverse_weights[row] -
                          step->point->slacks[row];
}

static double push(double product, double goal, double spread)
{
    return greater(lesser(greater(product, goal / spread), spread * goal) - product, -spread * goal);
}

/* Changes the targets so that they pull outlying products toward the mean, at a longer step. */
static int push_targets(const struct step *step, const struct solution *solution, double centering,
                        struct targets targets)
{
    const struct workspace *work = step->work;
    const struct rules *rules = step->rules;
    const place n = step->size;
    const struct lengths by = {lesser(rules->corrector_reach * solution->lengths.primal + 0.1, 1),
                               lesser(rules->corrector_reach * solution->lengths.dual + 0.1, 1)};
    const double goal = greater(centering, 1 - lesser(by.primal, by.dual) * (1 - centering)) * step->point->summary->mu;
    double *vectors = work->matrices[0], *pushed = work->matrices[1], *products = work->matrices[2];
    advance(step, solution->whole, by);
    for (place k = 0; k < step->entries; k += n * n)
        multiply(n, work->matrices[0] + k, 0, work->matrices[1] + k, products + k);
    if (!eigenvectors(step->axes / n, n, products, rules->corrector_tolerance, work->by_axis, vectors, work->scratch))
        return 0;
    for (place axis = 0; axis < step->axes; axis++) {
        const double factor = 2 * push(work->by_axis[axis], goal, rules->corrector_spread);
        for (place k = axis * n; k < (axis + 1) * n; k++)
            pushed[k] = factor * vectors[k];
    }
    for (place k = 0; k < step->entries; k += n * n)
        multiply(n, vectors + k, 1, pushed + k, products + k);
    for (place k = 0; k < step->entries; k++)
        targets.gram[k] += products[k] * work->inverse_sums[k];
    for (place row = 0; row < step->rows; row++)
        targets.slacks[row] += push(pair_after(step, solution->whole, by, row), goal, rules->corrector_spread) *
                               work->inverse_weights[row];
    return 1;
}

/* Writes by how much a direction misses its system, and gives the effect of that against the duality gap. */
static double find_errors(const struct step *step, struct direction direction, double share, double *by_row,
                          double *by_scalar)
{
    const struct iterate *point = step->point;
    double *of_scalars = step->work->by_row[0], effect = 0;
    rows_at(&step->work->in_basis, direction.gram, by_row);
    scatter(&step->work->scalars, 0, direction.scalars, of_scalars);
    by_row[0] = 0;
    for (place row = 1; row < step->rows; row++) {
        by_row[row] = direction.slacks[row] - by_row[row] - of_scalars[row] - share * point->primal_residual[row];
        effect += fabs(by_row[row] * point->weights[row]);
    }
    /* The part leaves tau alone, so the objective adds nothing here. */
    scatter(&step->work->scalars, 1, direction.weights, by_scalar);
    for (place j = 0; j < step->free; j++) {
        by_scalar[j] = -share * point->scalar_residual[j] - by_scalar[j];
        effect += fabs(by_scalar[j] * point->scalars[j]);
    }
    return effect / (point->summary->mu * point->degree);
}

/* Gives whether the part of the solution has changed. */
static int refine(const struct step *step, struct solution *solution, struct direction better)
{
    const struct workspace *work = step->work;
    struct rules *rules = step->rules;
    const struct direction part = solution->part;
    double *by_row = work->by_row[1], *by_scalar = work->by_scalar[1];
    rules->error = rules->raw_error = find_errors(step, part, solution->share, by_row, by_scalar);
    for (place round = 0; round < rules->refinements && !(rules->error < rules->refined_enough); round++) {
        solve_newton(step->point, 1, by_row, by_scalar, better.weights, better.scalars);
        matrices_of(&work->in_basis, better.weights, better.gram);
        for (place k = 0; k < step->entries; k++)
            better.dual[k] = -better.gram[k];
        for (place row = 0; row < step->rows; row++)
            better.slacks[row] = -work->ratio[row] * better.weights[row];
        add(step->length, part.gram, 1, better.gram, better.gram);
        const double before = rules->error, after = find_errors(step, better, solution->share, by_row, by_scalar);
        if (after < before)
            memcpy(part.gram, better.gram, step->length * sizeof(double)), rules->error = after;
        if (!(after < 0.5 * before))
            break;
    }
    return rules->error < rules->raw_error;
}

/* Gives 0, and leaves the point as it is, if the step would leave the cones. */
static int move(const struct step *step, struct direction direction, struct lengths by)
{
    const struct iterate *point = step->point;
    const struct workspace *work = step->work;
    const place n = step->size, blocks = step->axes / n;
    double *rotation = work->matrices[0], *dual = work->matrices[1], *factor = work->matrices[2],
           *own = work->matrices[3];
    advance(step, direction, by);
    if (!upper_factors(blocks, n, work->matrices[0], factor, work->scratch))
        return 0;
    for (place k = 0; k < step->entries; k += n * n) {
        multiply(n, factor + k, 0, dual + k, own);
        transpose(n, factor + k, rotation);
        multiply(n, own, 0, rotation, dual + k);
    }
    if (!eigenvectors(blocks, n, dual, 2e-16, work->by_axis, rotation, work->scratch))
        return 0;
    for (place axis = 0; axis < step->axes; axis++)
        if (!(work->by_axis[axis] > 0))
            return 0;
    for (place axis = 0; axis < step->axes; axis++)
        work->by_axis[axis] = 1 / sqrt(point->spectrum[axis] = sqrt(work->by_axis[axis]));
    for (place b = 0, k = 0; b < blocks; b++, k += n * n) {
        multiply(n, rotation + k, 0, factor + k, own);
        transpose(n, own, dual);
        multiply(n, point->basis + k, 0, dual, own);
        for (place i = 0; i < n; i++)
            for (place j = 0; j < n; j++)
                point->basis[k + i * n + j] = own[i * n + j] * work->by_axis[b * n + j];
    }
    add(step->rows, point->slacks, by.primal, direction.slacks, point->slacks);
    add(step->free, point->scalars, by.primal, direction.scalars, point->scalars);
    add(step->rows, point->weights, by.dual, direction.weights, point->weights);
    return 1;
}

/* After `factorize`. `trace_radii` may be null. Gives 0, and leaves the point as it is, when precision runs out. */
int take_step(const struct iterate *point, int homogeneous, const double *trace_radii, struct rules *rules)
{
    const struct workspace *work = point->workspace;
    const struct direction *spare = work->directions;
    const place n = point->problem->size, entries = gram_entries(point), rows = point->rows, free = point->free;
    struct step step = {point,
                        work,
                        rules,
                        homogeneous,
                        n,
                        entries / n,
                        entries,
                        rows,
                        free,
                        2 * entries + 2 * rows + free,
                        point->dual_residual,
                        spare[4],
                        0};
    struct solution solution = {.part = spare[0], .whole = spare[homogeneous ? 2 : 0]};
    struct solution trial = {.part = spare[1], .whole = spare[homogeneous ? 3 : 1]};
    const struct targets targets = {work->matrices[3], work->by_row[2]};
    prepare(&step, targets);

    aim_at_multiple(&step, -1, targets);
    if (!find_solution(&step, 1, targets, 1, &trial))
        return 0;
    const double centering = centering_after(&step, &trial), share = homogeneous ? 1 - centering : 1;
    const double closer = lesser(greater(rules->to_boundary, trial.lengths.primal), rules->closest_to_boundary);
    const double fraction = homogeneous ? closer : rules->to_boundary;
    if (trace_radii)
        price_the_trace(&step, centering * point->summary->mu, trace_radii);
    aim_at_path(&step, centering * point->summary->mu, trial.whole, targets);
    if (!find_solution(&step, share, targets, fraction, &solution))
        return 0;

    for (place round = 0; round < rules->correctors; round++) {
        if (lesser(solution.lengths.primal, solution.lengths.dual) > rules->long_enough)
            break;
        if (!push_targets(&step, &solution, centering, targets) ||
            !find_solution(&step, share, targets, fraction, &trial))
            return 0;
        if (trial.lengths.primal + trial.lengths.dual < solution.lengths.primal + solution.lengths.dual)
            break;
        const struct solution former = solution;
        solution = trial, trial = former;
    }

    const int has_changed = refine(&step, &solution, trial.part);
    if (rules->error > rules->most_error || (has_changed && !complete(&step, &solution, fraction)))
        return 0;
    if (!move(&step, solution.whole, solution.lengths))
        return 0;
    rules->remaining = 1 - solution.lengths.primal * share;
    measure_point(point);
    return 1;
}
