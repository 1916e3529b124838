/* A period's cut, by weak duality. It is valid for any multipliers, so a fault elsewhere cannot give a false bound.

   With the balance, the storage row and the rule on renewables priced into the cost, each variable is left with its
   own bounds. The least of that sum is linear in the sizes, the caps and the energies at the period's ends. */

/* Multipliers that are allowed, and at which no unlimited offer would run without end. */
static inline Duals admissible(const Site *site, Duals duals, int64_t t, double surcharge, double tally_price,
                               int is_capped) {
    int has_rule = site->charges_from_renewables || !site->may_export;
    double lowest_ruled = -INFINITY;
    for (int i = 0; i < site->offer_count; i++) {
        const Offer *offer = site->offers + i;
        if (at(offer->limit, t) < INFINITY || (i == site->meter && is_capped)) continue;
        double price = price_at(offer, t, tally_price) + (i == site->meter ? surcharge : 0);
        if (offer->sign > 0) duals.price = least(duals.price, price);
        else if (offer->is_ruled) lowest_ruled = most(lowest_ruled, price);
        else duals.price = most(duals.price, price);
    }
    duals.ruled = has_rule ? most(most(duals.ruled, duals.price), lowest_ruled) : duals.price;
    return duals;
}

/* `tolls` are the multipliers of the caps, by step. They are written, or else taken as `given`. */
static void write_cut(const Site *site, const Sizes *sizes, const double *ask, Duals *duals, double *tolls, int given,
                      double *cut) {
    int64_t first = (int64_t)ask[FIRST], count = (int64_t)ask[COUNT];
    double *on_caps = cut + ON_PLANTS + site->plant_count, wear = site->wear + ask[DISCHARGE_PRICE];
    double constant = 0, on_power = 0, on_energy = 0;
    memset(cut, 0, sizeof *cut * (ON_PLANTS + site->plant_count + site->cap_count));
    for (int64_t n = 0, t = first; n < count; n++, t++) {
        int cap = site->cap ? site->cap[t] : NONE, is_capped = cap != NONE && !given;
        double toll = given ? tolls[n] : 0, surcharge = ask[IMPORT_PRICE] + toll;
        Duals own = duals[n] = admissible(site, duals[n], t, surcharge, ask[TALLY_PRICE], is_capped);
        constant += own.price * at(site->load, t) - own.ruled * at(site->must_take, t);
        for (int i = 0; i < site->offer_count; i++) {
            const Offer *offer = site->offers + i;
            double price = price_at(offer, t, ask[TALLY_PRICE]) + (i == site->meter ? surcharge : 0);
            double limit = at(offer->limit, t);
            double profit = offer->sign * ((offer->is_ruled ? own.ruled : own.price) - price);
            if (profit <= 0) continue;
            if (i == site->meter && is_capped) profit -= toll = limit < INFINITY ? least(profit, site->overrun) : profit;
            if (offer->plant != NONE) cut[ON_PLANTS + offer->plant] -= profit;
            else if (profit != 0) constant -= profit * limit;
            if (i == site->renewables)
                for (int k = 0; k < site->plant_count; k++) cut[ON_PLANTS + k] -= profit * at(site->profiles[k], t);
        }
        tolls[n] = toll;
        if (toll != 0) on_caps[cap] -= toll;

        double charging = (site->charges_from_renewables ? own.ruled : own.price) - site->gain * own.value;
        on_power += least(least(charging, wear - own.price + site->loss * own.value), 0);
        on_energy += own.value * (1 - site->kept) * site->min_soc;
        if (n + 1 == count) break;
        double holding = own.value - site->kept * duals[n + 1].value;
        on_energy += least(holding, 0) * (site->max_soc - site->min_soc);
        if (sizes->needs && holding > 1e-12 * fabs(own.value) && floor_before(site, sizes, t + 1) > 0)
            add_need(site, sizes, t + 1, holding, cut);
    }
    cut[CONSTANT] += constant, cut[ON_POWER] += on_power, cut[ON_ENERGY] += on_energy;
    cut[ON_START] = -site->kept * duals[0].value;
    cut[ON_END_LOW] = most(duals[count - 1].value, 0), cut[ON_END_HIGH] = least(duals[count - 1].value, 0);
}
