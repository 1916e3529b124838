/* A period's best dispatch, by one sweep forward and one back.

   The least cost of reaching each stored energy is convex, and is kept as a list of lengths sorted by slope. A step
   merges its own pieces in, and the battery's limits trim both ends. Self-discharge shrinks all lengths and raises
   all slopes alike, so the list is kept in the units of the period's start. */

/* A place in the list: all that has a lower slope, and so much of what has this one. */
typedef Item Place;

typedef struct {
    Terms terms;
    Quotes quotes;
    int piece_count;
    double scale;        /* what self-discharge has left of the period's start */
    Place below, above;  /* where the list was trimmed, from its front and up to its back */
    double lowest, highest; /* the limits of the stored energy */
    double stored;       /* the energy stored in this step, beyond the start of its curve */
} Step;

typedef struct {
    const Site *site;
    const Sizes *sizes;
    const double *ask;
    int64_t first, count;
    double wear;
    double missed; /* energy by which the battery cannot reach its limits, whatever it does */
    Step *steps;
    Piece *pieces;
    Item *items;
    Duals *duals;
    double *tolls;
} Period;

static inline Range range_in(const Period *period, int64_t n) {
    return range_at(period->site, period->sizes->power, period->wear, period->first + n, period->steps[n].terms.sun);
}

/* The change in stored energy at the start of a step's curve. */
static inline double first_change(const Site *site, Range range) {
    return (site->gain - site->loss) * first_charge(range) - site->loss * range.most_discharge;
}

/* These two cut off `*length`, and leave there what the list lacked. */
static inline Place trim_front(List *list, double *length) {
    Place place = {-INFINITY, 0};
    while (*length > 0 && list->head < list->tail) {
        place = (Place){list->head->key, least(list->head->amount, *length)};
        *length -= place.amount;
        if ((list->head->amount -= place.amount) <= 0) list->head++;
    }
    return place;
}

static inline Place trim_back(List *list, double *length) {
    Place place = {INFINITY, 0};
    while (*length > 0 && list->head < list->tail) {
        Item *last = list->tail - 1;
        double cut = least(last->amount, *length);
        *length -= cut, last->amount -= cut;
        place = *last;
        if (last->amount <= 0) list->tail--;
    }
    return place;
}

/* Returns the end of the pieces that it wrote. */
static Piece *forward(Period *period) {
    const Site *site = period->site;
    const Sizes *sizes = period->sizes;
    double ceiling = (site->max_soc - site->min_soc) * sizes->energy, dear = 2 * sizes->penalty / site->gain;
    double leak = (1 - site->kept) * site->min_soc * sizes->energy, noise = site->noise * site->gain;
    double low = period->ask[START], high = low, scale = 1;
    List list = {period->items, period->items, period->items};
    Piece *piece = period->pieces;
    period->missed = 0;
    for (int64_t n = 0, t = period->first; n < period->count; n++, t++) {
        Step *step = period->steps + n;
        Range range = range_in(period, n);
        Merit merit;
        merit_order(site, sizes->penalty, t, step->terms, &merit);
        step->quotes = quotes_of(site, &merit, range, step->terms.taken);
        step->piece_count = curve(site, &merit, range, step->terms.taken, piece);
        step->scale = scale *= site->kept;

        double shift = first_change(site, range) - leak, growth = 1 / scale;
        low = site->kept * low + shift, high = site->kept * high + shift;
        for (Piece *end = piece + step->piece_count; piece < end; piece++) {
            high += piece->length;
            piece->slope *= scale, piece->length *= growth;
            piece->tied = add(&list, piece->slope, piece->length);
        }

        int is_last = n + 1 == period->count;
        step->highest = is_last ? period->ask[END_HIGH] : ceiling;
        step->lowest = least(is_last ? period->ask[END_LOW] : floor_before(site, sizes, t + 1), step->highest);
        double lack = (step->lowest - low) * growth, excess = (high - step->highest) * growth;
        step->below = trim_front(&list, &lack), step->above = trim_back(&list, &excess);
        if (step->lowest - high > noise) {
            period->missed += step->lowest - high;
            if (step->below.key < dear * scale) step->below = (Place){dear * scale, 0};
        }
        if (low - step->highest > noise) {
            period->missed += low - step->highest;
            if (step->above.key > -dear * scale) step->above = (Place){-dear * scale, 0};
        }
        low = clip(low, step->lowest, step->highest), high = clip(high, step->lowest, step->highest);
    }
    return piece;
}

/* Among pieces that tie, the battery rests as long as it can. */
static void backward(Period *period, const Piece *piece) {
    Place place = {0, INFINITY}; /* energy that is left at the end is worth nothing */
    for (int64_t n = period->count - 1; n >= 0; n--) {
        Step *step = period->steps + n;
        if (place.key > step->above.key) place = step->above;
        else if (place.key == step->above.key) place.amount = least(place.amount, step->above.amount);
        if (place.key < step->below.key) place = step->below;
        else if (place.key == step->below.key) place.amount += step->below.amount;

        double stored = 0;
        for (int i = 0; i < step->piece_count; i++) {
            piece--;
            if (piece->slope < place.key) stored += piece->length;
            if (piece->slope != place.key) continue;
            double taken = clip(piece->move == CHARGING ? place.amount - piece->tied : place.amount, 0, piece->length);
            stored += taken, place.amount -= taken;
        }
        step->stored = stored * step->scale;
        period->duals[n] =
            clearing(period->site, step->quotes, range_in(period, n), step->terms.taken, place.key / step->scale);
    }
}
