/* A direct solver for sparse symmetric indefinite systems whose graph is long and narrow, as the
 * KKT matrix of an optimal control problem is.
 *
 * The unknowns are ordered along the graph, and so stage after stage, by Sloan's method. One dense
 * front then sweeps that order (Irons' frontal method), with 1x1 and 2x2 threshold pivots (Duff and
 * Reid). A pivot that fails its test waits in the front. The signs of the pivots give the inertia.
 *
 * IPOPT loads it in place of HSL's MA27, whose calling convention the last four functions have; it
 * shares no code with that. All that lasts between calls is in the caller's arrays.
 */
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

enum { LANES = 8 };  /* rows are updated in whole blocks of this many, so no loop has a remainder */
enum { BATCH = 12 }; /* unknowns made ready between two searches for pivots */
enum { SCALING_PASSES = 8 };
enum { FRONT_WEIGHT = 1, DISTANCE_WEIGHT = 8 }; /* Sloan's */
enum { DONE = 0, SINGULAR = 3, FEW_INTEGERS = -3, FEW_REALS = -4, NO_MEMORY = -10 };

/* A column that is no larger than this, in the equilibrated matrix, is rounding error. */
static const double NEGLIGIBLE = 64 * DBL_EPSILON;

static int whole_blocks(int count) { return (count + LANES - 1) / LANES * LANES; }
static double larger(double a, double b) { return a > b ? a : b; }

/* Entries of either triangle, with indices from 1. Those in the same place add up. */
typedef struct {
    int size, count;
    const int *row, *column;
} Pattern;

/* ---------------------------------------------------------------------------------- ordering */

enum { UNSEEN, QUEUED, IN_FRONT, PLACED };
enum { FEW = 16 };

typedef struct {
    int *start, *neighbour;         /* the graph */
    int *state, *distance, *place;  /* of each node; `place` is its index in the queue */
    int *queue, *priority, queued;  /* the nodes that may come next */
    int *visited;                   /* of the last breadth-first search */
} Ordering;

static void build_graph(Ordering *o, Pattern pattern)
{
    int k, *next = o->place;
    for (k = 0; k < pattern.count; ++k) {
        const int is_edge = pattern.row[k] != pattern.column[k];
        o->start[pattern.row[k]] += is_edge;
        o->start[pattern.column[k]] += is_edge;
    }
    for (k = 0; k < pattern.size; ++k) {
        next[k] = o->start[k];
        o->start[k + 1] += o->start[k];
    }
    for (k = 0; k < pattern.count; ++k) {
        const int i = pattern.row[k] - 1, j = pattern.column[k] - 1;
        if (i != j) {
            o->neighbour[next[i]++] = j;
            o->neighbour[next[j]++] = i;
        }
    }
}

/* Sets each distance from `root`, counted from 1, and returns how many nodes it reaches. */
static int search(Ordering *o, int root, int reached_before)
{
    int head, k, reached = 1;
    for (k = 0; k < reached_before; ++k) {
        o->distance[o->visited[k]] = 0;
    }
    o->visited[0] = root;
    o->distance[root] = 1;
    for (head = 0; head < reached; ++head) {
        const int node = o->visited[head];
        for (k = o->start[node]; k < o->start[node + 1]; ++k) {
            const int other = o->neighbour[k];
            if (!o->distance[other] && o->state[other] != PLACED) {
                o->distance[other] = o->distance[node] + 1;
                o->visited[reached++] = other;
            }
        }
    }
    return reached;
}

/* A node's priority falls with the number of nodes that it would bring into the front. */
static void enqueue(Ordering *o, int node)
{
    if (o->state[node] == UNSEEN) {
        const int growth = o->start[node + 1] - o->start[node] + 1;
        o->state[node] = QUEUED;
        o->place[node] = o->queued;
        o->queue[o->queued] = node;
        o->priority[o->queued++] = DISTANCE_WEIGHT * o->distance[node] - FRONT_WEIGHT * growth;
    }
}

static int enter_front(Ordering *o, int node)
{
    int k;
    if (o->state[node] >= IN_FRONT) {
        return 0;
    }
    enqueue(o, node);
    o->state[node] = IN_FRONT;
    o->priority[o->place[node]] += FRONT_WEIGHT;
    for (k = o->start[node]; k < o->start[node + 1]; ++k) {
        if (o->state[o->neighbour[k]] != PLACED) {
            enqueue(o, o->neighbour[k]);
            o->priority[o->place[o->neighbour[k]]] += FRONT_WEIGHT;
        }
    }
    return 1;
}

static int take_best(Ordering *o, int *width)
{
    int k, node, best = 0, highest = INT_MIN;
    for (k = 0; k < o->queued; ++k) {
        highest = o->priority[k] > highest ? o->priority[k] : highest;
    }
    while (o->priority[best] != highest) {
        ++best;
    }
    node = o->queue[best];
    *width += enter_front(o, node);
    for (k = o->start[node]; k < o->start[node + 1]; ++k) {
        *width += enter_front(o, o->neighbour[k]);
    }
    o->state[node] = PLACED;
    o->queue[best] = o->queue[--o->queued];
    o->priority[best] = o->priority[o->queued];
    o->place[o->queue[best]] = best;
    return node;
}

/* The degree above which a node is taken to touch many stages: far above the mean, or clear of all
 * but a few others, since a stage's own degrees recur in every stage. */
static double crowded_degree(const Ordering *o, Pattern pattern)
{
    const double far_above = 50 + 20.0 * pattern.count / pattern.size;
    int node, k, highest[FEW + 1] = {0};
    for (node = 0; node < pattern.size; ++node) {
        const int degree = o->start[node + 1] - o->start[node];
        for (k = FEW; k >= 0 && degree > highest[k]; --k) {
            highest[k] = k && degree > highest[k - 1] ? highest[k - 1] : degree;
        }
    }
    return fmin(far_above, FEW + 1.25 * highest[FEW]);
}

/* Fills `order`, and returns the width of the widest front, or -1 if there is no memory.
 * It gives up once that is above `limit`. `entries` estimates the size of the factor. */
static int find_order(Pattern pattern, int limit, int *order, double *entries)
{
    const int n = pattern.size;
    int *memory = calloc(7 * (size_t)n + 1 + 2 * (size_t)pattern.count, sizeof(int));
    int node, placed = 0, last = n, width, widest;
    double crowded;
    Ordering o;
    if (!memory) {
        return -1;
    }
    o.state = memory, o.distance = o.state + n, o.place = o.distance + n, o.queue = o.place + n;
    o.priority = o.queue + n, o.visited = o.priority + n, o.start = o.visited + n;
    o.neighbour = o.start + n + 1, o.queued = 0;
    build_graph(&o, pattern);

    /* A node that touches all stages would hide their sequence, so it stays in the front. */
    crowded = crowded_degree(&o, pattern);
    for (node = 0; node < n; ++node) {
        if (o.start[node + 1] - o.start[node] > crowded) {
            o.state[node] = PLACED;
            order[--last] = node;
        }
    }
    widest = width = n - last;
    *entries = 0.5 * width * width;
    /* Each component is swept towards the end nearer its first node. That is backwards in time, as
     * in a Riccati recursion, and far fewer pivots then have to wait. */
    for (node = 0; node < n && widest <= limit; ++node) {
        if (o.state[node] == UNSEEN) {
            const int reached = search(&o, node, 0);
            search(&o, o.visited[reached - 1], reached); /* finds the near end */
            search(&o, o.visited[reached - 1], reached);
            enqueue(&o, o.visited[reached - 1]);
            while (o.queued && widest <= limit) {
                order[placed++] = take_best(&o, &width);
                widest = width > widest ? width : widest;
                *entries += --width;
            }
        }
    }
    free(memory);
    return widest;
}

/* ----------------------------------------------------------------------------- factorisation */

/* The unknowns being worked on, each in a slot of a dense matrix whose lower triangle counts. */
typedef struct {
    int capacity, used; /* no slot from `used` on is taken */
    double *memory, *matrix, *first, *second, *first_multipliers, *second_multipliers;
    int *unknown;       /* in each slot, or -1 */
    int *touched;       /* the slots in which a pivot's column is not zero */
    int *ready, ready_count; /* the slots whose rows are complete, so that they may be pivots */
    int *slot;          /* of each unknown, or -1 */
} Front;

/* The factor, as one record for each pivot.
 * Integers: its order and its column's length; its unknowns; the column's; the first two again.
 * Reals: the inverse of the pivot; the multipliers of each of its unknowns.
 * The reals begin with the scale of each unknown, and the integers with both lengths in use. */
typedef struct {
    double *reals;
    int *integers;
    long long real_count, integer_count, real_room, integer_room;
    int negative, zero;
} Factor;

static int widen(Front *front, int capacity)
{
    const size_t size = (size_t)capacity;
    double *matrix, *memory = calloc(size * (size + 4) + LANES, sizeof(double));
    int k, *lists = malloc(3 * size * sizeof(int));
    if (!memory || !lists) {
        free(memory), free(lists);
        return 0;
    }
    matrix = memory + (LANES - (uintptr_t)memory / sizeof(double) % LANES); /* on a cache line */
    for (k = 0; k < capacity; ++k) {
        lists[k] = k < front->used ? front->unknown[k] : -1;
        lists[2 * size + k] = k < front->ready_count ? front->ready[k] : -1;
    }
    for (k = 0; k < front->used; ++k) {
        memcpy(matrix + k * size, front->matrix + (size_t)k * front->capacity,
               (k + 1) * sizeof(double));
    }
    free(front->memory), free(front->unknown);
    front->capacity = capacity, front->memory = memory, front->matrix = matrix;
    front->first = matrix + size * size, front->second = front->first + size;
    front->first_multipliers = front->second + size;
    front->second_multipliers = front->first_multipliers + size;
    front->unknown = lists, front->touched = lists + size, front->ready = lists + 2 * size;
    return 1;
}

/* The lowest free slot keeps the rows short. Returns -1 if there is no memory. */
static int new_slot(Front *front, int unknown)
{
    int slot = 0;
    while (slot < front->used && front->unknown[slot] >= 0) {
        ++slot;
    }
    if (slot == front->capacity && !widen(front, whole_blocks(slot + slot / 2 + 1))) {
        return -1;
    }
    front->used += slot == front->used;
    front->unknown[slot] = unknown;
    return front->slot[unknown] = slot;
}

static int slot_for(Front *front, int unknown)
{
    return front->slot[unknown] < 0 ? new_slot(front, unknown) : front->slot[unknown];
}

static void read_column(const Front *front, int slot, double *restrict column)
{
    const size_t stride = (size_t)front->capacity;
    const double *restrict matrix = front->matrix;
    const int used = front->used, padded = whole_blocks(used);
    int i;
    memcpy(column, matrix + slot * stride, (slot + 1) * sizeof(double));
    for (i = slot + 1; i < used; ++i) {
        column[i] = matrix[i * stride + slot];
    }
    for (; i < padded; ++i) {
        column[i] = 0;
    }
}

/* Whether any of a x + b y is above `limit` in size. */
static int exceeds(int count, double a, const double *restrict x, double b,
                   const double *restrict y, double limit)
{
    int64_t found = 0;
    int i;
    for (i = 0, count = whole_blocks(count); i < count; ++i) {
        found |= fabs(a * x[i] + b * y[i]) > limit ? -1 : 0;
    }
    return found != 0;
}

static void subtract_one(double *restrict row, int count, double a, const double *restrict x)
{
    int k;
    for (; count > 0; count -= LANES, row += LANES, x += LANES) {
        for (k = 0; k < LANES; ++k) {
            row[k] -= a * x[k];
        }
    }
}

static void subtract_two(double *restrict row, int count, double a, const double *restrict x,
                         double b, const double *restrict y)
{
    int k;
    for (; count > 0; count -= LANES, row += LANES, x += LANES, y += LANES) {
        for (k = 0; k < LANES; ++k) {
            row[k] -= a * x[k] + b * y[k];
        }
    }
}

/* Only counts once the arrays are full, so that the caller learns how large they must be. */
static void record(Factor *factor, const Front *front, int order, const int *pivots,
                   const double *inverse, int length)
{
    const long long real_start = factor->real_count, integer_start = factor->integer_count;
    int k, *integers;
    double *reals;
    factor->real_count += 2 * order - 1 + order * length;
    factor->integer_count += 4 + order + length;
    if (factor->real_count > factor->real_room || factor->integer_count > factor->integer_room) {
        return;
    }
    reals = factor->reals + real_start, integers = factor->integers + integer_start;
    *integers++ = order, *integers++ = length;
    for (k = 0; k < order; ++k) {
        *integers++ = front->unknown[pivots[k]];
    }
    for (k = 0; k < length; ++k) {
        *integers++ = front->unknown[front->touched[k]];
    }
    *integers++ = order, *integers = length;
    memcpy(reals, inverse, (2 * order - 1) * sizeof(double));
    reals += 2 * order - 1;
    memcpy(reals, front->first_multipliers, length * sizeof(double));
    memcpy(reals + length, front->second_multipliers, (order - 1) * length * sizeof(double));
}

static void vacate(Front *front, int slot)
{
    int k = 0;
    memset(front->matrix + (size_t)slot * front->capacity, 0, (slot + 1) * sizeof(double));
    front->unknown[slot] = -1;
    while (front->ready[k] != slot) {
        ++k;
    }
    memmove(front->ready + k, front->ready + k + 1, (--front->ready_count - k) * sizeof(int));
    while (front->used && front->unknown[front->used - 1] < 0) {
        --front->used;
    }
}

/* The pivot's columns are in `first` and `second`, with zeros in its own slots. */
static void eliminate(Front *front, Factor *factor, int order, const int *pivots,
                      const double *inverse)
{
    const double *first = front->first, *second = order == 2 ? front->second : front->first;
    int i, k, length = 0;
    for (i = 0; i < front->used; ++i) {
        front->touched[length] = i;
        length += (fabs(first[i]) + fabs(second[i]) > 0) & (front->unknown[i] >= 0);
    }
    for (k = 0; k < length; ++k) {
        double *row = front->matrix + (size_t)(i = front->touched[k]) * front->capacity;
        if (order == 1) {
            front->first_multipliers[k] = inverse[0] * first[i];
            subtract_one(row, i + 1, front->first_multipliers[k], first);
        } else {
            const double a = inverse[0] * first[i] + inverse[1] * second[i];
            const double b = inverse[1] * first[i] + inverse[2] * second[i];
            front->first_multipliers[k] = a, front->second_multipliers[k] = b;
            subtract_two(row, i + 1, a, first, b, second);
        }
        row[pivots[0]] = row[pivots[order - 1]] = 0;
    }
    record(factor, front, order, pivots, inverse, length);
    for (k = 0; k < order; ++k) {
        vacate(front, pivots[k]);
    }
}

static double entry(const Front *front, int one, int other)
{
    const int row = one > other ? one : other;
    return front->matrix[(size_t)row * front->capacity + (one + other - row)];
}

/* Alone or with its largest ready neighbour, if no multiplier would exceed 1 / threshold. */
static int try_pivot(Front *front, Factor *factor, int slot, double threshold)
{
    double *first = front->first, *second = front->second;
    const double a = entry(front, slot, slot);
    const int is_zero = !(fabs(a) > NEGLIGIBLE);
    const int used = front->used;
    double b = 0, c, determinant, inverse[3];
    int k, pivots[2];
    pivots[0] = pivots[1] = slot;
    read_column(front, slot, first);
    first[slot] = 0;
    if (!exceeds(used, 1, first, 0, first, is_zero ? NEGLIGIBLE : fabs(a) / threshold)) {
        inverse[0] = is_zero ? 0 : 1 / a;
        factor->zero += is_zero, factor->negative += inverse[0] < 0;
        eliminate(front, factor, 1, pivots, inverse);
        return 1;
    }
    for (k = 0; k < front->ready_count; ++k) {
        const double size = fabs(first[front->ready[k]]);
        pivots[1] = size > b ? front->ready[k] : pivots[1];
        b = larger(size, b);
    }
    b = first[pivots[1]], c = entry(front, pivots[1], pivots[1]);
    determinant = a * c - b * b;
    if (!(fabs(b) > NEGLIGIBLE && fabs(determinant) >= 0.5 * b * b)) { /* or digits would cancel */
        return 0;
    }
    read_column(front, pivots[1], second);
    second[pivots[1]] = second[slot] = first[pivots[1]] = 0;
    inverse[0] = c / determinant, inverse[1] = -b / determinant, inverse[2] = a / determinant;
    if (exceeds(used, inverse[0], first, inverse[1], second, 1 / threshold) ||
        exceeds(used, inverse[1], first, inverse[2], second, 1 / threshold)) {
        return 0;
    }
    factor->negative += determinant < 0 ? 1 : 2 * (a < 0);
    eliminate(front, factor, 2, pivots, inverse);
    return 1;
}

static int try_ready_pivots(Front *front, Factor *factor, double threshold)
{
    const int before = front->ready_count;
    int k = 0;
    while (k < front->ready_count) {
        k += !try_pivot(front, factor, front->ready[k], threshold);
    }
    return front->ready_count < before;
}

/* Ruiz's equilibration, so that the pivots' tests do not depend on the units. */
static void equilibrate(Pattern pattern, const double *values, double *scale, double *largest)
{
    int k, pass, is_even = 0;
    for (k = 0; k < pattern.size; ++k) {
        scale[k] = 1;
    }
    for (pass = 0; pass < SCALING_PASSES && !is_even; ++pass) {
        memset(largest, 0, pattern.size * sizeof(double));
        for (k = 0; k < pattern.count; ++k) {
            const int i = pattern.row[k] - 1, j = pattern.column[k] - 1;
            const double size = fabs(values[k]) * scale[i] * scale[j];
            largest[i] = larger(size, largest[i]);
            largest[j] = larger(size, largest[j]);
        }
        for (k = 0, is_even = 1; k < pattern.size; ++k) {
            const double size = largest[k] > 0 ? largest[k] : 1;
            is_even &= (size > 1e-2) & (size < 1e2);
            scale[k] /= sqrt(size);
        }
    }
}

/* `position` is the inverse of `order`. The values are read from the factor's reals. */
static int factorise(Pattern pattern, const int *order, const int *position, int width,
                     double threshold, Factor *factor)
{
    const int n = pattern.size;
    double *values = malloc((pattern.count + 2 * (size_t)n) * sizeof(double)), *scale;
    int *lists = malloc((pattern.count + 2 * (size_t)n) * sizeof(int)), *first_entry, *next_entry;
    int k, step, is_finite = 1, status = NO_MEMORY;
    Front front = {0};
    if (!values || !lists || !widen(&front, whole_blocks(width + BATCH + LANES))) {
        goto end;
    }
    front.slot = lists, first_entry = lists + n, next_entry = first_entry + n;
    memset(lists, -1, 2 * (size_t)n * sizeof(int));
    scale = values + pattern.count;
    equilibrate(pattern, factor->reals, scale, scale + n);

    /* Each entry joins the front with the earlier of its two unknowns. */
    for (k = 0; k < pattern.count; ++k) {
        const int i = pattern.row[k] - 1, j = pattern.column[k] - 1;
        const int earlier = position[i] < position[j] ? i : j;
        values[k] = factor->reals[k] * scale[i] * scale[j];
        is_finite &= fabs(values[k]) <= DBL_MAX;
        if (values[k] != 0) {
            next_entry[k] = first_entry[earlier], first_entry[earlier] = k;
        }
    }
    factor->real_count = n, factor->integer_count = 2;
    if (factor->real_room >= n) {
        memcpy(factor->reals, scale, n * sizeof(double));
    }

    factor->zero = is_finite ? 0 : n;
    for (step = 0; step < n && is_finite; ++step) {
        const int unknown = order[step], own = slot_for(&front, unknown);
        if (own < 0) {
            goto end;
        }
        for (k = first_entry[unknown]; k >= 0; k = next_entry[k]) {
            const int other = slot_for(&front, pattern.row[k] + pattern.column[k] - 2 - unknown);
            const int high = other > own ? other : own;
            if (other < 0) {
                goto end;
            }
            front.matrix[(size_t)high * front.capacity + (other + own - high)] += values[k];
        }
        front.ready[front.ready_count++] = own;
        if (step % BATCH == BATCH - 1) {
            try_ready_pivots(&front, factor, threshold);
        }
    }
    /* With all rows complete, the largest entry always gives a pivot, unless it is NaN. */
    while (try_ready_pivots(&front, factor, threshold)) {
    }
    factor->zero += front.ready_count;
    status = factor->real_count > factor->real_room         ? FEW_REALS
             : factor->integer_count > factor->integer_room ? FEW_INTEGERS
             : factor->zero                                 ? SINGULAR
                                                            : DONE;
end:
    free(values), free(lists), free(front.memory), free(front.unknown);
    return status;
}

/* ---------------------------------------------------------------------------------- solution */

static void solve(int n, const double *scale, const int *all_integers, double *x)
{
    const int *integers = all_integers + 2, *end = all_integers + all_integers[0];
    const double *reals = scale + n;
    int k;
    for (k = 0; k < n; ++k) {
        x[k] *= scale[k];
    }
    while (integers < end) { /* with L, and then with D */
        const int order = integers[0], length = integers[1], *rows = integers + 2 + order;
        const double *multipliers = reals + 2 * order - 1;
        const double p = x[integers[2]], q = x[integers[1 + order]];
        if (order == 1) {
            for (k = 0; k < length; ++k) {
                x[rows[k]] -= multipliers[k] * p;
            }
            x[integers[2]] = reals[0] * p;
        } else {
            for (k = 0; k < length; ++k) {
                x[rows[k]] -= multipliers[k] * p + multipliers[length + k] * q;
            }
            x[integers[2]] = reals[0] * p + reals[1] * q;
            x[integers[3]] = reals[1] * p + reals[2] * q;
        }
        reals = multipliers + order * length, integers = rows + length + 2;
    }
    while (integers > all_integers + 2) { /* with the transpose of L */
        const int order = integers[-2], length = integers[-1], *rows = integers - 2 - length;
        int which;
        for (which = 1; which <= order; ++which) {
            double sum = 0;
            reals -= length;
            for (k = length - 1; k >= 0; --k) {
                sum += reals[k] * x[rows[k]];
            }
            x[rows[-which]] -= sum;
        }
        reals -= 2 * order - 1, integers = rows - order - 2;
    }
    for (k = 0; k < n; ++k) {
        x[k] *= scale[k];
    }
}

/* --------------------------------------------------------------------------------- interface */

static int at_most_int(double count) { return count < INT_MAX / 8 ? (int)count : INT_MAX / 8; }

/* The widest front of a pattern, or something above `limit`, and the size of its factor. */
EXPORT int banded_ldl_width(int size, int count, const int *row, const int *column, int limit,
                            double *entries)
{
    const Pattern pattern = {size, count, row, column};
    int *order = malloc((size + 1) * sizeof(int));
    const int width = order && size ? find_order(pattern, limit, order, entries) : 0;
    free(order);
    return width < 0 ? INT_MAX : width;
}

EXPORT void ma27id_(int *controls, double *tolerances)
{
    memset(controls, 0, 30 * sizeof(int));
    memset(tolerances, 0, 5 * sizeof(double));
    tolerances[0] = 0.01;
}

/* Analyses. `kept` gets the order, its inverse and the front's width. `info` has the status, and
 * in its fifth and sixth places how many reals and integers the factor should need. */
EXPORT void ma27ad_(const int *size, const int *count, const int *row, const int *column,
                    int *unused1, int *unused2, int *kept, int *unused3, int *steps, int *unused4,
                    int *controls, double *tolerances, int *info, double *operations)
{
    const Pattern pattern = {*size, *count, row, column};
    double entries = 0;
    const int n = *size, width = n ? find_order(pattern, INT_MAX, kept, &entries) : 0;
    int k;
    (void)unused1, (void)unused2, (void)unused3, (void)unused4, (void)controls, (void)tolerances;
    memset(info, 0, 20 * sizeof(int));
    info[0] = width < 0 ? NO_MEMORY : DONE;
    info[4] = at_most_int(entries + 3.0 * n + *count + 1);
    info[5] = at_most_int(entries + 6.0 * n + 2);
    for (k = 0; k < n && width >= 0; ++k) {
        kept[n + kept[k]] = k;
        kept[2 * n + k] = width;
    }
    *steps = 1, *operations = n ? entries * entries / n : 0; /* as if all fronts were alike */
}

/* Factorises. `info` has the status; then the rank, or the size needed for an array that is too
 * small; and in its fifteenth place the number of negative eigenvalues. */
EXPORT void ma27bd_(const int *size, const int *count, const int *row, const int *column,
                    double *reals, const int *real_room, int *integers, const int *integer_room,
                    const int *kept, int *steps, int *widest, int *unused, int *controls,
                    const double *tolerances, int *info)
{
    const Pattern pattern = {*size, *count, row, column};
    const int n = *size;
    const double threshold = tolerances[0] < 0.5 ? larger(tolerances[0], DBL_EPSILON) : 0.5;
    Factor factor = {reals, integers, 0, 2, *real_room, *integer_room, 0, 0};
    (void)steps, (void)unused, (void)controls;
    memset(info, 0, 20 * sizeof(int));
    info[0] = n ? factorise(pattern, kept, kept + n, kept[2 * n], threshold, &factor) : DONE;
    info[1] = info[0] == FEW_REALS      ? at_most_int((double)factor.real_count)
              : info[0] == FEW_INTEGERS ? at_most_int((double)factor.integer_count)
                                        : n - factor.zero;
    if (info[0] < 0 && info[1] == INT_MAX / 8) {
        info[0] = NO_MEMORY;
    } else if (info[0] >= 0) {
        integers[0] = info[9] = (int)factor.integer_count;
        integers[1] = info[8] = (int)factor.real_count;
    }
    info[14] = factor.negative;
    *widest = 1;
}

/* Solves, in place. */
EXPORT void ma27cd_(const int *size, const double *reals, int *unused1, const int *integers,
                    int *unused2, double *unused3, int *unused4, double *right_side, int *unused5,
                    int *unused6, int *controls, double *tolerances)
{
    (void)unused1, (void)unused2, (void)unused3, (void)unused4, (void)unused5, (void)unused6;
    (void)controls, (void)tolerances;
    solve(*size, reals, integers, right_side);
}
